// Tunes a step size to a mean acceptance probability (Hoffman and Gelman 2014, section 3.2).
#pragma once

#include <algorithm>
#include <cmath>

namespace ergode::kit {

class DualAveraging {
 public:
  /// `stiffness`, the paper's gamma, holds the step near its start: 0.05 finds a step that is far off, 0.3
  /// polishes a good one.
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
    const double shift = std::sqrt(count_) / stiffness_ * shortfall_ / (count_ + damping_steps);
    latest_ = std::clamp(start_ - shift, -max_log_step, max_log_step);
    average_ += (latest_ - average_) * std::pow(count_, -forgetting_exponent);
  }

  /// For the next transition while tuning.
  double step_size() const { return std::exp(latest_); }
  /// For when tuning has ended.
  double settled() const { return std::exp(average_); }

 private:
  static constexpr double damping_steps = 10, forgetting_exponent = 0.75;  // the paper's t0 and kappa
  static constexpr double max_log_step = 300;                              // keeps the step's square finite

  double start_, latest_, average_;  // logarithms
  double target_, stiffness_;
  double count_ = 0, shortfall_ = 0;
};

}  // namespace ergode::kit
