// Sums of numbers that are known by their logarithms.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

namespace ergode::kit {

inline constexpr double log_of_zero = -std::numeric_limits<double>::infinity();

/// What a stream of importance weights says about their mean.
class WeightTally {
 public:
  void add(double log_weight) {
    ++count_;
    if (log_weight == log_of_zero) return;
    if (log_weight > log_largest_) {
      const double shrink = std::exp(log_largest_ - log_weight);
      sum_ *= shrink;
      squares_ *= shrink * shrink;
      log_largest_ = log_weight;
    }
    const double weight = std::exp(log_weight - log_largest_);
    sum_ += weight;
    squares_ += weight * weight;
  }

  std::uint64_t count() const { return count_; }
  double log_sum() const { return log_largest_ + std::log(sum_); }
  double log_mean() const { return log_sum() - std::log(static_cast<double>(count_)); }
  /// Kish's effective number of draws.
  double effective_size() const { return sum_ > 0 ? sum_ * sum_ / squares_ : 0; }
  /// The standard error of `log_mean`, for independent draws.
  double log_mean_error() const {
    return std::sqrt(std::max(0.0, 1 / effective_size() - 1 / static_cast<double>(count_)));
  }

 private:
  std::uint64_t count_ = 0;
  double log_largest_ = log_of_zero;
  double sum_ = 0, squares_ = 0;  // in units of the largest weight
};

}  // namespace ergode::kit
