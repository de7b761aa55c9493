// Resilient propagation (Riedmiller and Braun 1993): ascent by the signs of the gradient, with a step for
// each coordinate. It needs no line search, and it leaves the plateaus on which a warm start often lands.
//
// A fit can afford only a dozen evaluations, each a Cholesky factorisation. NLopt's L-BFGS would spend them
// on line searches, and cannot take the -infinity of a factorisation that fails.
#pragma once

#include <kit/surrogate/linear_algebra.hpp>
#include <limits>

namespace ergode::surrogate {

/// A step grows by this factor while its gradient keeps its sign, up to a multiple of the first step.
constexpr double rprop_growth = 1.3;
constexpr double rprop_max_step = 5;

struct SearchBox {
  ArrayXd lower, upper, first_step;
};

/// Leaves the best point found in `x` and returns its value. `objective(x, gradient)` may return -infinity.
double maximise(const auto& objective, ArrayXd& x, const SearchBox& box, int iterations) {
  ArrayXd at = x.max(box.lower).min(box.upper), step = box.first_step;
  ArrayXd gradient(x.size()), last_sign = ArrayXd::Zero(x.size());
  double best = -std::numeric_limits<double>::infinity();
  for (int iteration = 0; iteration < iterations; ++iteration) {
    const double value = objective(at, gradient);
    if (!std::isfinite(value)) {
      at = (at + x) / 2;
      step /= 2;
      continue;
    }
    if (value > best) {
      best = value;
      x = at;
    }
    for (Index i = 0; i < x.size(); ++i) {
      const double sign = (gradient[i] > 0) - (gradient[i] < 0), agreement = sign * last_sign[i];
      if (agreement > 0) step[i] = std::min(rprop_growth * step[i], rprop_max_step * box.first_step[i]);
      if (agreement < 0) step[i] /= 2;
      last_sign[i] = agreement < 0 ? 0 : sign;
    }
    at = (at + last_sign * step).max(box.lower).min(box.upper);
  }
  return best;
}

}  // namespace ergode::surrogate
