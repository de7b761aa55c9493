#include "statistics/weighted_points.hpp"

#include <complex>
#include <numbers>

namespace ergode::core {

double total_weight(std::span<const WeightedPoint> points) {
  double total = 0;
  for (const WeightedPoint& point : points) total += point.weight;
  return total;
}

ParameterSummary summarise_moments(const Columns& columns, std::size_t index, const Moments& moments,
                                   std::span<const WeightedPoint> points) {
  const Column& column = columns.value(index);
  ParameterSummary summary{.name = column.name,
                           .label = column.label,
                           .derived = index >= columns.sampled.size(),
                           .mean = moments.mean(index),
                           .sd = moments.sd(index)};
  if (!column.periodic || points.empty()) return summary;
  constexpr double turn = 2 * std::numbers::pi;
  const double per_radian = (column.upper - column.lower) / turn;
  std::complex<double> sum;
  for (const WeightedPoint& point : points)
    sum += std::polar(point.weight, (point.values[index] - column.lower) / per_radian);
  summary.circular_mean = column.lower + per_radian * std::fmod(std::arg(sum) + turn, turn);
  summary.circular_sd =
      per_radian * std::sqrt(std::fmax(0, -2 * std::log(std::abs(sum) / total_weight(points))));
  return summary;
}

std::vector<double> covariance_of(std::span<const WeightedPoint> points, std::size_t dimension) {
  if (points.size() <= dimension || dimension > most_covariance_dimensions) return {};
  Moments moments(dimension);
  for (const WeightedPoint& point : points) moments.add(point.values, point.weight);
  const double total = total_weight(points);
  std::vector<double> matrix(dimension * dimension), offset(dimension);
  for (const WeightedPoint& point : points) {
    for (std::size_t i = 0; i < dimension; ++i) offset[i] = point.values[i] - moments.mean(i);
    for (std::size_t i = 0; i < dimension; ++i) {
      const double factor = point.weight / total * offset[i];
      for (std::size_t j = 0; j <= i; ++j) matrix[i * dimension + j] += factor * offset[j];
    }
  }
  for (std::size_t i = 0; i < dimension; ++i)
    for (std::size_t j = 0; j < i; ++j) matrix[j * dimension + i] = matrix[i * dimension + j];
  return matrix;
}

void resample(std::span<const WeightedPoint> points, std::size_t count, std::size_t size,
              std::vector<double>& out) {
  if (points.empty()) return;
  const double step = total_weight(points) / static_cast<double>(count);
  std::size_t index = 0;
  double reached = points[0].weight;
  for (std::size_t k = 0; k < count; ++k) {
    while (reached < (static_cast<double>(k) + 0.5) * step && index + 1 < points.size())
      reached += points[++index].weight;
    out.insert(out.end(), points[index].values, points[index].values + size);
  }
}

}  // namespace ergode::core
