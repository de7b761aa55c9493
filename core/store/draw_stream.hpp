// One chain's, walker's or side stream's way into its files.
#pragma once

#include <cstdint>

namespace ergode::core {

/// Made by a DrawStore. Different streams may be fed from different threads at once.
class alignas(128) DrawStream {
 public:
  virtual ~DrawStream() = default;

  /// Adds a draw, and says whether its parameters differ from those of the draw before. `point` is in
  /// abi.h's layout; `statistics` may be null, for NaN. Throws RunError if a write fails.
  virtual bool record(const double* point, double log_weight, const double* statistics, bool warming_up) = 0;

  /// Writes the finished rows. A row whose point may yet be repeated is held back.
  virtual void flush() = 0;

  /// Recorded after warm-up.
  virtual std::uint64_t draws() const = 0;
};

}  // namespace ergode::core
