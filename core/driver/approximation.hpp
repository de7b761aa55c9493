// What a sampler has said through approximation.h.
#pragma once

#include <mutex>
#include <span>

#include "statistics/summary.hpp"

namespace ergode::core {

class Approximation {
 public:
  // These two are safe from any thread.
  void set_progress(std::string text);
  std::string progress() const;

  /// Each span has one element for each parameter and derived value.
  void set_emulated(std::string text, std::span<const double> mean_errors, std::span<const double> sd_errors);

  /// Widens the errors and adds to the verdict, if the draws are emulated.
  void add_to(Summary& summary) const;

 private:
  mutable std::mutex mutex_;
  std::string progress_, verdict_;
  std::vector<double> mean_errors_, sd_errors_;
};

}  // namespace ergode::core
