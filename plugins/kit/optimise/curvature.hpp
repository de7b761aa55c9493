// The covariance that the curvature at a point implies.
#pragma once

#include <kit/optimise/local_optimiser.hpp>

namespace ergode::kit {

struct Curvature {
  std::vector<double> covariance;  // row-major, always positive definite
  std::vector<double> precision;   // its inverse
  double log_determinant = 0;      // of the covariance

  // Why it may not be the inverse Hessian:
  std::vector<std::size_t> on_wall;  // parameters at a bound, whose slope there also narrows them
  std::size_t flat = 0;              // directions that were given the prior's width
  std::size_t rising = 0;            // directions that curve upwards, taken by their magnitude
  bool measured = true;              // false: the posterior is zero too close by, and it is only diagonal
};

/// Takes central differences, of exact gradients where there are any, else of values `step` standard
/// deviations apart. If that shows a strong degeneracy it measures again along the principal axes, since
/// the long axis is otherwise lost in the rounding of the short ones.
Curvature measure_curvature(Chain& chain, const Point& peak, Objective objective, double step = 0.05);

}  // namespace ergode::kit
