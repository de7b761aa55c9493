#include "bound.hpp"

#include <algorithm>
#include <cmath>

#include "clusters.hpp"

namespace ergode::nested {
namespace {

// Ellipsoids are apart only if they stay so with their radii multiplied by this.
constexpr double island_growth = 1.15;

}  // namespace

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

std::vector<Members> Bound::build(const LivePoints& live, double log_volume_per_point, double enlargement,
                                  Random& random) {
  place_seams(live);
  Cloud cloud(space_.dimension());
  for (const LivePoint& point : live) from_unit(point.unit, cloud.add());

  std::vector<Members> members;
  ellipsoids_.clear();
  log_volume_ = kit::log_of_zero;
  for (Cluster& cluster : cover_with_ellipsoids(cloud, log_volume_per_point, random)) {
    Ellipsoid& ellipsoid = ellipsoids_.emplace_back(std::move(cluster.fit.ellipsoid));
    ellipsoid.set_log_volume(ellipsoid.log_volume() + std::log(enlargement));
    log_volume_ = kit::log_plus(log_volume_, ellipsoid.log_volume());
    members.push_back(std::move(cluster.members));
  }
  shares_.clear();
  double share = 0;
  for (const Ellipsoid& ellipsoid : ellipsoids_)
    shares_.push_back(share += std::exp(ellipsoid.log_volume() - log_volume_));
  shares_.back() = 1;
  find_islands(cloud, members);
  return members;
}

void Bound::place_seams(const LivePoints& live) {
  std::vector<double> values(live.size());
  for (std::size_t j = 0; j < seams_.size(); ++j) {
    if (!space_.periodic(j)) continue;
    std::ranges::transform(live, values.begin(), [&](const LivePoint& point) { return point.unit[j]; });
    std::ranges::sort(values);
    double widest = 0, before = values.back() - 1;
    for (const double value : values) {
      if (value - before > widest) widest = value - before, seams_[j] = (value + before) / 2;
      before = value;
    }
  }
}

void Bound::find_islands(const Cloud& cloud, const std::vector<Members>& members) {
  std::vector<double> offset(seams_.size());
  const auto touch = [&](const Ellipsoid& one, const Ellipsoid& other) {
    for (std::size_t j = 0; j < offset.size(); ++j) offset[j] = other.centre()[j] - one.centre()[j];
    if (one.may_touch(other, offset, island_growth)) return true;
    bool wraps = false;
    for (std::size_t j = 0; j < offset.size(); ++j)
      if (space_.periodic(j) && std::abs(offset[j]) > 0.5)
        offset[j] = std::remainder(offset[j], 1), wraps = true;
    return wraps && one.may_touch(other, offset, island_growth);
  };

  constexpr std::uint32_t unseen = UINT32_MAX;
  island_of_.assign(ellipsoids_.size(), unseen);
  islands_.clear();
  for (std::size_t first = 0; first < ellipsoids_.size(); ++first) {
    if (island_of_[first] != unseen) continue;
    island_of_[first] = static_cast<std::uint32_t>(islands_.size());
    std::vector<std::size_t> reached{first};
    Members points;
    for (std::size_t next = 0; next < reached.size(); ++next) {
      const std::size_t from = reached[next];
      points.insert(points.end(), members[from].begin(), members[from].end());
      for (std::size_t to = first + 1; to < ellipsoids_.size(); ++to) {
        if (island_of_[to] != unseen || !touch(ellipsoids_[from], ellipsoids_[to])) continue;
        island_of_[to] = island_of_[first];
        reached.push_back(to);
      }
    }
    const bool refit = reached.size() > 1 && points.size() >= fewest_to_fit(cloud.dimension());
    islands_.push_back(refit ? fit_ellipsoid(cloud, points).ellipsoid : ellipsoids_[first]);
  }
}

void Bound::to_unit(Position position, std::span<double> unit) const {
  for (std::size_t j = 0; j < seams_.size(); ++j) {
    const double turned = position[j] + seams_[j];
    unit[j] = turned - std::floor(turned);
  }
}

void Bound::from_unit(Position unit, std::span<double> position) const {
  for (std::size_t j = 0; j < seams_.size(); ++j) {
    const double turned = unit[j] - seams_[j];
    position[j] = turned - std::floor(turned);
  }
}

bool Bound::try_draw(Random& random, std::span<double> position) const {
  const auto holds = [&](const Ellipsoid& ellipsoid) { return ellipsoid.contains(position); };
  if (log_volume_ >= 0) {
    for (double& u : position) u = random.uniform();
    return !built() || std::ranges::any_of(ellipsoids_, holds);
  }
  const auto chosen =
      ellipsoids_.begin() + (std::ranges::lower_bound(shares_, random.uniform()) - shares_.begin());
  chosen->draw(random, position);
  // Where ellipsoids overlap, only the first may propose.
  return in_unit_cube(position) && std::none_of(ellipsoids_.begin(), chosen, holds);
}

}  // namespace ergode::nested
