#include "ellipsoid_union.hpp"

#include <algorithm>
#include <cmath>
#include <ergode/math.hpp>
#include <kit/weighted/log_sums.hpp>

namespace ergode::nested {

void EllipsoidUnion::set_ellipsoids(std::vector<Ellipsoid> ellipsoids) {
  ellipsoids_ = std::move(ellipsoids);
  log_volume_ = kit::log_of_zero;
  for (const Ellipsoid& ellipsoid : ellipsoids_)
    log_volume_ = log_add_exp(log_volume_, ellipsoid.log_volume());
  shares_.clear();
  double share = 0;
  for (const Ellipsoid& ellipsoid : ellipsoids_)
    shares_.push_back(share += std::exp(ellipsoid.log_volume() - log_volume_));
  shares_.back() = 1;
}

void EllipsoidUnion::to_unit(Position position, std::span<double> unit) const {
  for (std::size_t j = 0; j < seams_.size(); ++j) {
    const double turned = position[j] + seams_[j];
    unit[j] = turned - std::floor(turned);
  }
}

void EllipsoidUnion::from_unit(Position unit, std::span<double> position) const {
  for (std::size_t j = 0; j < seams_.size(); ++j) {
    const double turned = unit[j] - seams_[j];
    position[j] = turned - std::floor(turned);
  }
}

bool EllipsoidUnion::contains(Position position) const {
  return std::ranges::any_of(ellipsoids_, [&](const Ellipsoid& each) { return each.contains(position); });
}

bool EllipsoidUnion::try_draw(Random& random, std::span<double> position) const {
  const auto chosen =
      ellipsoids_.begin() + (std::ranges::lower_bound(shares_, random.uniform()) - shares_.begin());
  chosen->draw(random, position);
  // Where ellipsoids overlap, only the first may propose.
  return in_unit_cube(position) && std::none_of(ellipsoids_.begin(), chosen, [&](const Ellipsoid& each) {
           return each.contains(position);
         });
}

std::size_t nearest_ellipsoid(const std::vector<Ellipsoid>& ellipsoids, Position position) {
  if (ellipsoids.size() == 1) return 0;
  std::size_t nearest = 0;
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < ellipsoids.size(); ++i) {
    const double distance = ellipsoids[i].distance(position, least);
    if (distance < least) least = distance, nearest = i;
  }
  return nearest;
}

}  // namespace ergode::nested
