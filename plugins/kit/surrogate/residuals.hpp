// Robust statistics of the surrogate's errors.
#pragma once

#include <cmath>
#include <kit/surrogate/linear_algebra.hpp>

namespace ergode::surrogate {

/// The median of the model's errors, and their robust standard deviation.
struct Residuals {
  double centre = 0, robust_sd = 0;

  /// Of the finite values; zeros if there are none.
  static Residuals of(std::vector<double> values);
};

inline Residuals Residuals::of(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) return {};
  const double centre = quantile(values, 0.5);
  for (double& value : values) value = std::abs(value - centre);
  return {centre, mad_to_sd * quantile(values, 0.5)};
}

}  // namespace ergode::surrogate
