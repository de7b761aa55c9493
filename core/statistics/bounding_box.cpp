#include "statistics/bounding_box.hpp"

#include <algorithm>

namespace ergode::core {

void BoundingBox::Range::add(double value) {
  low = std::min(low, value);
  high = std::max(high, value);
}

void BoundingBox::add(std::span<const WeightedPoint> draws) {
  for (const WeightedPoint& draw : draws) {
    for (std::size_t i = 0; i < parameters_.size(); ++i) parameters_[i].add(draw.values[i]);
    log_posterior_.add(columns_.log_posterior(draw.values));
  }
}

bool BoundingBox::has_volume() const {
  return std::ranges::all_of(parameters_, [](const Range& range) { return range.low < range.high; });
}

bool BoundingBox::is_outside(const double* point, std::size_t parameter, double margin) const {
  const Range& range = parameters_[parameter];
  return !columns_.sampled[parameter].periodic && (point[parameter] < range.low - range.room(margin) ||
                                                   point[parameter] > range.high + range.room(margin));
}

bool BoundingBox::contains(const double* point, double margin) const {
  for (std::size_t i = 0; i < parameters_.size(); ++i)
    if (is_outside(point, i, margin)) return false;
  return !(columns_.log_posterior(point) < log_posterior_.low - log_posterior_.room(margin));
}

}  // namespace ergode::core
