// What a run keeps of its dead points, and what it reports at the end.
#pragma once

#include <ergode/sampler.hpp>
#include <optional>

#include "evidence.hpp"
#include "insertion_ranks.hpp"
#include "modes.hpp"

namespace ergode::nested {

/// Keeps each point with probability weight / largest weight, which leaves equally weighted draws with no
/// repeats. The largest weight is known only at the end, so it holds those that would pass so far.
class EqualWeights {
 public:
  void add(const Point& point, double log_weight, double log_volume, Random& random);
  /// Drops the points that no longer pass.
  void prune();
  std::vector<Position> parameters() const;
  /// In random order.
  void write(Chain& chain, std::uint32_t stream);

  void state(Archive& archive) { archive(kept_, log_largest_, room_); }

 private:
  struct Draw {
    double key, log_volume;  // it passes while its key is above the largest log-weight
    Point point;
    void state(Archive& archive) { archive(key, log_volume, point); }
  };

  std::vector<Draw> kept_;
  double log_largest_ = kit::log_of_zero;
  std::size_t room_ = 256;
};

struct Results {
  Results(SamplerSetup& setup, std::uint64_t live_points);

  /// Writes a dead point's row, and counts it towards its mode. `survivors` are the points still alive.
  void record(Chain& chain, const LivePoint& dead, double log_weight, std::span<LivePoint> survivors);
  /// Adds the last live points, and reports. Nothing may follow.
  void close(Chain& chain, Report& report, const LivePoints& live);
  /// After `close`. True if the unit cube is too coarse for the posterior.
  bool doubt_if_unresolved(Chain& chain) const;

  void state(Archive& archive) { archive(evidence, modes, ranks, weights_, equal_, random_); }

  Evidence evidence;
  Modes modes;
  InsertionRanks ranks;

 private:
  void report_modes(Chain& chain, Report& report) const;
  void report_ranks(Chain& chain, Report& report) const;

  kit::WeightTally weights_;
  EqualWeights equal_;
  Random random_;  // its own, so that choosing equal weights changes no live point
  std::optional<std::uint32_t> equal_stream_;
};

}  // namespace ergode::nested
