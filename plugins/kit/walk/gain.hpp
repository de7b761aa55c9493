// The step sizes of a stochastic approximation, as in Andrieu and Thoms (2008).
#pragma once

#include <algorithm>
#include <cmath>

namespace ergode::kit {

/// (k + 1)^-exponent for k = 1, 2... With an exponent in (1/2, 1] the adaptation diminishes, yet can travel
/// any distance.
class Gain {
 public:
  static constexpr double usual_exponent = 0.66;

  explicit Gain(double exponent = usual_exponent) : exponent_(exponent) {}

  double next() {
    ++count_;
    return exponent_ == 1 ? 1 / (count_ + 1) : std::pow(count_ + 1, -exponent_);
  }

  /// Goes on as if what has been learnt were an average of `steps` steps.
  void set_memory(double steps) { count_ = std::pow(steps, 1 / exponent_); }
  /// Makes the gain at least what it was after `steps` steps, for a target that has moved.
  void rewind_to(double steps) { count_ = std::min(count_, steps); }

 private:
  double exponent_, count_ = 0;
};

}  // namespace ergode::kit
