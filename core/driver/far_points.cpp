#include "driver/far_points.hpp"

#include <cmath>

namespace ergode::core {
namespace {

/// The memory grows as the square of the dimension. Beyond this, no evaluation meets a mode by chance.
constexpr std::size_t most_dimensions = 64;

/// How far below the highest ln L a point may lie: in the outskirts of a mode with a thousandth of the mass.
double greatest_depth(std::size_t dimension) { return 12 + static_cast<double>(dimension); }
constexpr double layers_in_depth = 3;

}  // namespace

void FarPoints::offer(std::span<const double> point, std::size_t dimension, double max_loglike) {
  const double lowest = max_loglike - greatest_depth(dimension);
  if (point.back() < lowest || dimension > most_dimensions) return;
  const double thickness = greatest_depth(dimension) / layers_in_depth;
  dimension_ = dimension;
  while (!layers_.empty() && layers_.begin()->first + thickness < lowest) layers_.erase(layers_.begin());
  Layer& layer = layers_[thickness * std::floor(point.back() / thickness)];
  if (layer.reach.empty())
    layer = {std::vector<double>(2 * dimension, -INFINITY), {2 * dimension, std::vector<double>()}};
  for (std::size_t way = 0; way < layer.reach.size(); ++way) {
    const double reach = way % 2 ? point[way / 2] : -point[way / 2];
    if (reach <= layer.reach[way]) continue;
    layer.reach[way] = reach;
    layer.points[way].assign(point.begin(), point.end());
  }
}

void FarPoints::add(const FarPoints& other, double max_loglike) {
  for (const std::vector<double>& point : other.points()) offer(point, other.dimension_, max_loglike);
}

std::vector<std::vector<double>> FarPoints::points() const {
  std::vector<std::vector<double>> all;
  for (const auto& [bottom, layer] : layers_) all.insert(all.end(), layer.points.begin(), layer.points.end());
  return all;
}

}  // namespace ergode::core
