#include "bound.hpp"

#include <algorithm>
#include <cmath>

#include "clusters.hpp"

namespace ergode::nested {
namespace {

// Ellipsoids are apart only if they stay so with their radii multiplied by this.
constexpr double island_growth = 1.05;
constexpr std::size_t unions_kept = 3;

}  // namespace

std::vector<Members> Bound::build(const LivePoints& live, double log_volume_per_point, double enlargement,
                                  Random& random) {
  EllipsoidUnion next(find_seams(live));
  PointSet points(space_.dimension());
  for (const LivePoint& point : live) next.from_unit(point.unit, points.add());

  std::vector<Members> members;
  std::vector<Ellipsoid> fitted;
  for (Cluster& cluster : cover_with_ellipsoids(points, log_volume_per_point, random)) {
    Ellipsoid& ellipsoid = fitted.emplace_back(std::move(cluster.fit.ellipsoid));
    ellipsoid.set_log_volume(ellipsoid.log_volume() + std::log(enlargement));
    members.push_back(std::move(cluster.members));
  }
  next.set_ellipsoids(std::move(fitted));
  if (unions_.size() == unions_kept) unions_.erase(unions_.begin());
  unions_.push_back(std::move(next));
  find_islands(points, members);
  return members;
}

std::vector<double> Bound::find_seams(const LivePoints& live) const {
  std::vector<double> seams(space_.dimension()), values(live.size());
  for (std::size_t j = 0; j < seams.size(); ++j) {
    if (!space_.periodic(j)) continue;
    std::ranges::transform(live, values.begin(), [&](const LivePoint& point) { return point.unit[j]; });
    std::ranges::sort(values);
    double widest = 0, before = values.back() - 1;
    for (const double value : values) {
      if (value - before > widest) widest = value - before, seams[j] = (value + before) / 2;
      before = value;
    }
  }
  return seams;
}

void Bound::find_islands(const PointSet& points, const std::vector<Members>& members) {
  std::vector<double> offset(space_.dimension());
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
  island_of_.assign(ellipsoids().size(), unseen);
  islands_.clear();
  for (std::size_t first = 0; first < ellipsoids().size(); ++first) {
    if (island_of_[first] != unseen) continue;
    island_of_[first] = static_cast<std::uint32_t>(islands_.size());
    std::vector<std::size_t> reached{first};
    Members inside;
    for (std::size_t next = 0; next < reached.size(); ++next) {
      const std::size_t from = reached[next];
      inside.insert(inside.end(), members[from].begin(), members[from].end());
      for (std::size_t to = first + 1; to < ellipsoids().size(); ++to) {
        if (island_of_[to] != unseen || !touch(ellipsoids()[from], ellipsoids()[to])) continue;
        island_of_[to] = island_of_[first];
        reached.push_back(to);
      }
    }
    const bool refit = reached.size() > 1 && inside.size() >= fewest_to_fit(points.dimension());
    islands_.push_back(refit ? fit_ellipsoid(points, inside).ellipsoid : ellipsoids()[first]);
  }
}

double Bound::log_proposal_volume() const {
  double least = 0;
  for (const EllipsoidUnion& each : unions_) least = std::min(least, each.log_volume());
  return least;
}

bool Bound::try_draw(Random& random, std::span<double> unit) {
  const EllipsoidUnion* source = nullptr;  // the smallest, unless the cube is smaller
  for (const EllipsoidUnion& each : unions_)
    if (each.log_volume() < (source ? source->log_volume() : 0)) source = &each;
  if (source) {
    if (!source->try_draw(random, position_)) return false;
    source->to_unit(position_, unit);
  } else {
    for (double& u : unit) u = random.uniform();
  }
  return std::ranges::all_of(unions_, [&](const EllipsoidUnion& each) {
    if (&each == source) return true;
    each.from_unit(unit, position_);
    return each.contains(position_);
  });
}

}  // namespace ergode::nested
