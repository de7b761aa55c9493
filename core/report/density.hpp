// Smoothed densities of weighted draws that stay inside the prior's bounds.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "report/chart.hpp"
#include "statistics/weighted_points.hpp"

namespace ergode::core::report {

struct Sample {
  std::vector<WeightedPoint> points;  ///< the weights sum to 1
  std::vector<std::uint8_t> half;     ///< 0 or 1: two nearly independent parts, to choose the smoothing by
  double effective_size = 0;
};

/// One of a sample's values.
struct Marginal {
  Marginal(const Sample& sample, std::size_t index, const Column& column);

  /// False if it is constant, or never finite.
  bool varies() const { return spread > 0; }

  std::vector<double> values;
  Range range;         ///< holds nearly all the weight, and nothing outside the bounds
  double spread = 0;   ///< a standard deviation that tails do not inflate
  double spacing = 0;  ///< the usual gap between distinct values, which matters on a grid
  Range central_68, central_95;
};

/// Across the marginal's range, scaled to a peak of 1. Empty if it does not vary.
std::vector<Point> density_curve(const Sample& sample, const Marginal& x);

using Loop = std::vector<Point>;

/// The outlines of the regions of highest density that hold 68% and 95% of the weight, by the even-odd rule.
std::array<std::vector<Loop>, 2> credible_regions(const Sample& sample, const Marginal& x, const Marginal& y);

}  // namespace ergode::core::report
