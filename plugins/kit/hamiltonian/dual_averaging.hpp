// Tunes a step size to a mean acceptance probability (Hoffman and Gelman 2014, section 3.2).
#pragma once

#include <algorithm>
#include <cmath>

namespace ergode::kit {

class DualAveraging {
 public:
  /// `stiffness` holds the step near its start: 0.05 finds a step that is far off, 0.3 polishes a good one.
  explicit DualAveraging(double step_size = 1, double target = 0.8, double stiffness = 0.05)
      : start_(std::log(step_size)),
        latest_(start_),
        average_(start_),
        target_(target),
        stiffness_(stiffness) {}

  /// After each transition. A NaN counts as a rejection.
  void update(double acceptance) {
    count_ += 1;
    shortfall_ += target_ - (acceptance >= 0 ? std::min(acceptance, 1.0) : 0);
    const double shift = std::sqrt(count_) / stiffness_ * shortfall_ / (count_ + 10);
    latest_ = std::clamp(start_ - shift, -300.0, 300.0);
    average_ += (latest_ - average_) * std::pow(count_, -0.75);
  }

  /// For the next transition while tuning.
  double step_size() const { return std::exp(latest_); }
  /// For when tuning has ended.
  double settled() const { return std::exp(average_); }

 private:
  double start_, latest_, average_;  // logarithms
  double target_, stiffness_;
  double count_ = 0, shortfall_ = 0;
};

}  // namespace ergode::kit
