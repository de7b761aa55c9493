// What Markov and weighted draws have in common: points, each with a weight.
#pragma once

#include <span>
#include <vector>

#include "statistics/moments.hpp"
#include "statistics/summary.hpp"

namespace ergode::core {

inline constexpr std::size_t most_covariance_dimensions = 2000;

struct WeightedPoint {
  const double* values;
  double weight;
};

double total_weight(std::span<const WeightedPoint> points);

/// The name, mean and standard deviation of one of the columns' values, and its circular ones if periodic.
ParameterSummary summarise_moments(const Columns& columns, std::size_t index, const Moments& moments,
                                   std::span<const WeightedPoint> points);

/// Of the first `dimension` values, row by row. Empty with too few points, or above 2,000 dimensions.
std::vector<double> covariance_of(std::span<const WeightedPoint> points, std::size_t dimension);

/// Adds to `out` the first `size` values of `count` points, taken at even steps of the cumulative weight.
void resample(std::span<const WeightedPoint> points, std::size_t count, std::size_t size,
              std::vector<double>& out);

}  // namespace ergode::core
