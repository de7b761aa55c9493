#include "clusters.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <ergode/math.hpp>
#include <kit/weighted/log_sums.hpp>
#include <numeric>
#include <optional>

namespace ergode::nested {
namespace {

// A split is chosen on the same points that then measure it, so it must win clearly.
const double log_split_gain = std::log(1.25);
// No split can save much on an ellipsoid that is within this factor of the volume that its points fill.
const double log_tight_enough = std::log(2.0);
// A point is a stray if it is this many radii from every ellipsoid.
constexpr double stray_radii = 2;
// An ellipsoid round n points misses about 1/n of their region, so it gets room for this many more.
constexpr double spare_points = 5;
// Tips and corners hold few points and are missed again and again, so it also grows by this many tails.
constexpr double spare_tails = 2;
constexpr double summit_share = 0.4;  // of its cluster's volume
// What a stray costs, and the room that it gets, in points.
constexpr double stray_points = 8;

using Halves = std::array<Members, 2>;

/// Ellipsoids, and the points that are too few and too far to share one: those of a small or dying mode.
struct Cover {
  std::vector<Cluster> clusters;
  Members strays;
};

void append(Members& to, const Members& more) { to.insert(to.end(), more.begin(), more.end()); }

double squared_separation(Position a, Position b) {
  double sum = 0;
  for (std::size_t j = 0; j < a.size(); ++j) sum += (a[j] - b[j]) * (a[j] - b[j]);
  return sum;
}

/// Lloyd's iteration from a first guess at each point's side. `points` holds the members, in order.
Halves two_means(const Cloud& points, const Members& members, std::vector<std::uint8_t> sides) {
  const std::size_t d = points.dimension();
  std::vector<double> means(2 * d);
  for (int round = 0; round < 6; ++round) {
    std::ranges::fill(means, 0);
    std::array<double, 2> counts{};
    for (std::size_t i = 0; i < members.size(); ++i) {
      ++counts[sides[i]];
      for (std::size_t j = 0; j < d; ++j) means[sides[i] * d + j] += points[i][j];
    }
    if (counts[0] == 0 || counts[1] == 0) break;
    for (std::size_t j = 0; j < 2 * d; ++j) means[j] /= counts[j / d];
    bool changed = false;
    for (std::size_t i = 0; i < members.size(); ++i) {
      const std::uint8_t side =
          squared_separation(points[i], {&means[d], d}) < squared_separation(points[i], {&means[0], d});
      changed = changed || side != sides[i];
      sides[i] = side;
    }
    if (!changed) break;
  }
  Halves halves;
  for (std::size_t i = 0; i < members.size(); ++i) halves[sides[i]].push_back(members[i]);
  return halves;
}

class Splitter {
 public:
  Splitter(const Cloud& cloud, double log_volume_per_point)
      : cloud_(cloud),
        log_volume_per_point_(log_volume_per_point),
        fewest_(fewest_to_fit(cloud.dimension())) {}

  std::vector<Cluster> cover(Random& random) const {
    Members all(cloud_.size());
    std::iota(all.begin(), all.end(), 0);
    Cover best = split(make_cluster(std::move(all)));
    merge_neighbours(best.clusters);
    for (Cluster& cluster : best.clusters) {
      enlarge_by_bootstrap(cluster.fit, cloud_, cluster.members, random);
      cluster.fit.ellipsoid.set_log_volume(log_volume(cluster));
    }
    const std::size_t proper = best.clusters.size();
    cover_strays(best);
    for (std::size_t i = 0; i < proper; ++i)
      if (std::optional<Cluster> summit = cover_summit(best.clusters[i]))
        best.clusters.push_back(std::move(*summit));
    return std::move(best.clusters);
  }

 private:
  Cluster make_cluster(Members members) const {
    Fit fit = fit_ellipsoid(cloud_, members);
    return {std::move(members), std::move(fit)};
  }

  double log_filled(std::size_t count) const { return log_volume_per_point_ + std::log(count); }

  /// With the room to spare that it will be given.
  double log_volume(const Cluster& cluster) const {
    const std::size_t count = cluster.members.size();
    return std::max(cluster.fit.ellipsoid.log_volume(), log_filled(count)) +
           std::log1p(spare_points / static_cast<double>(count)) + spare_tails * cluster.fit.tail;
  }

  double log_volume(const Cover& cover) const {
    double sum = kit::log_of_zero;
    std::size_t covered = 0;
    for (const Cluster& cluster : cover.clusters) {
      sum = log_add_exp(sum, log_volume(cluster));
      covered += cluster.members.size();
    }
    return sum +
           std::log1p(stray_points * static_cast<double>(cover.strays.size()) / static_cast<double>(covered));
  }

  /// By distance in the cube, across the longest diameter. It follows curves and scattered modes.
  Halves halve_in_cube(const Cluster& cluster) const {
    const Members& members = cluster.members;
    const auto farthest_from = [&](Position from) {
      return cloud_[*std::ranges::max_element(
          members, {}, [&](std::uint32_t i) { return squared_separation(cloud_[i], from); })];
    };
    const Position one = farthest_from(cluster.fit.ellipsoid.centre()), other = farthest_from(one);
    Cloud points(cloud_.dimension());
    std::vector<std::uint8_t> sides;
    for (const std::uint32_t i : members) {
      std::ranges::copy(cloud_[i], points.add().begin());
      sides.push_back(squared_separation(cloud_[i], one) < squared_separation(cloud_[i], other));
    }
    return two_means(points, members, std::move(sides));
  }

  /// By whitened distance, across the whitened coordinate that is most like two spikes: for those, and
  /// only those, kurtosis = skewness² + 1. It finds modes however narrow their parameter is.
  Halves halve_whitened(const Cluster& cluster) const {
    const std::size_t d = cloud_.dimension();
    Cloud points(d);
    std::vector<std::array<double, 3>> moments(d);
    for (const std::uint32_t i : cluster.members) {
      const std::span<double> z = points.add();
      cluster.fit.ellipsoid.to_ball(cloud_[i], z);
      for (std::size_t j = 0; j < d; ++j) {
        const double square = z[j] * z[j];
        moments[j][0] += square;
        moments[j][1] += square * z[j];
        moments[j][2] += square * square;
      }
    }
    const auto excess = [](const std::array<double, 3>& m) {
      return (m[2] - m[1] * m[1] / m[0]) / (m[0] * m[0]);
    };
    const std::size_t axis = std::ranges::min_element(moments, {}, excess) - moments.begin();
    std::vector<std::uint8_t> sides;
    for (std::size_t i = 0; i < points.size(); ++i) sides.push_back(points[i][axis] > 0);
    return two_means(points, cluster.members, std::move(sides));
  }

  std::optional<Cover> best_halves(const Cluster& whole) const {
    std::optional<Cover> best;
    for (Halves halves : {halve_in_cube(whole), halve_whitened(whole)}) {
      if (halves[0].empty() || halves[1].empty()) continue;
      Cover cover;
      for (Members& half : halves) {
        if (half.size() < fewest_) {
          append(cover.strays, half);
        } else {
          cover.clusters.push_back(make_cluster(std::move(half)));
        }
      }
      if (!cover.clusters.empty() && (!best || log_volume(cover) < log_volume(*best)))
        best = std::move(cover);
    }
    return best;
  }

  /// Goes all the way down before it judges a split: the first cuts of a ring save nothing.
  Cover split(Cluster whole) const {
    const std::size_t count = whole.members.size();
    const bool tight = whole.fit.ellipsoid.log_volume() < log_filled(count) + log_tight_enough;
    if (std::optional<Cover> halves = tight || count <= fewest_ ? std::nullopt : best_halves(whole)) {
      Cover parts{{}, std::move(halves->strays)};
      for (Cluster& half : halves->clusters) {
        Cover part = split(std::move(half));
        std::ranges::move(part.clusters, std::back_inserter(parts.clusters));
        append(parts.strays, part.strays);
      }
      adopt_strays(parts);
      if (log_volume(parts) + log_split_gain < log_volume(whole)) return parts;
    }
    Cover unsplit;
    unsplit.clusters.push_back(std::move(whole));
    return unsplit;
  }

  std::size_t nearest(const std::vector<Cluster>& clusters, Position position) const {
    const auto distance = [&](const Cluster& cluster) { return cluster.fit.ellipsoid.distance(position); };
    return std::ranges::min_element(clusters, {}, distance) - clusters.begin();
  }

  void adopt_strays(Cover& cover) const {
    std::vector<bool> grown(cover.clusters.size());
    std::erase_if(cover.strays, [&](std::uint32_t stray) {
      const std::size_t home = nearest(cover.clusters, cloud_[stray]);
      if (cover.clusters[home].fit.ellipsoid.distance(cloud_[stray]) > stray_radii * stray_radii)
        return false;
      cover.clusters[home].members.push_back(stray);
      grown[home] = true;
      return true;
    });
    for (std::size_t i = 0; i < grown.size(); ++i)
      if (grown[i]) cover.clusters[i] = make_cluster(std::move(cover.clusters[i].members));
  }

  /// Rejoins what an early cut went through.
  void merge_neighbours(std::vector<Cluster>& clusters) const {
    for (std::size_t i = 0; i < clusters.size(); ++i) {
      for (std::size_t j = clusters.size(); --j > i;) {
        const Ellipsoid &one = clusters[i].fit.ellipsoid, &other = clusters[j].fit.ellipsoid;
        if (std::min(one.distance(other.centre(), 4), other.distance(one.centre(), 4)) > 4) continue;
        Members both = clusters[i].members;
        append(both, clusters[j].members);
        Cluster merged = make_cluster(std::move(both));
        if (log_volume(merged) > log_add_exp(log_volume(clusters[i]), log_volume(clusters[j]))) continue;
        clusters[i] = std::move(merged);
        clusters.erase(clusters.begin() + static_cast<std::ptrdiff_t>(j));
      }
    }
  }

  /// Strays that lie together share an ellipsoid, with the shape and density of the nearest proper one.
  void cover_strays(Cover& cover) const {
    std::vector<Cluster> groups;
    while (!cover.strays.empty()) {
      const Position first = cloud_[cover.strays.back()];
      const Cluster& model = cover.clusters[nearest(cover.clusters, first)];
      Cluster group{{}, model.fit};
      Ellipsoid& ellipsoid = group.fit.ellipsoid;
      ellipsoid.move_to(first);
      std::erase_if(cover.strays, [&](std::uint32_t stray) {
        if (ellipsoid.distance(cloud_[stray]) > stray_radii * stray_radii) return false;
        group.members.push_back(stray);
        return true;
      });
      const auto count = static_cast<double>(group.members.size());
      std::vector<double> centre(cloud_.dimension());
      for (const std::uint32_t i : group.members)
        for (std::size_t j = 0; j < centre.size(); ++j) centre[j] += cloud_[i][j] / count;
      ellipsoid.move_to(centre);

      double farthest = 0;
      for (const std::uint32_t i : group.members)
        farthest = std::max(farthest, ellipsoid.distance(cloud_[i]));
      const double share = 2 * (count + stray_points) / static_cast<double>(model.members.size());
      ellipsoid.scale_radius(std::max(std::sqrt(farthest) * (1 + 2 / count),
                                      std::pow(share, 1 / static_cast<double>(centre.size()))));
      groups.push_back(std::move(group));
    }
    std::ranges::move(groups, std::back_inserter(cover.clusters));
  }

  /// Where the likelihood rises towards a cluster's edge, as into a funnel's neck or a corner of the prior,
  /// the contour moves into places that hold no points yet. A roomy ellipsoid round the best points gets
  /// there first. They become its members.
  std::optional<Cluster> cover_summit(Cluster& cluster) const {
    Members& members = cluster.members;
    const std::size_t count = std::max(fewest_, members.size() / 8);
    if (members.size() < 3 * count) return std::nullopt;
    std::ranges::sort(members);
    const auto end = members.begin() + static_cast<std::ptrdiff_t>(count);
    Cluster summit = make_cluster({members.begin(), end});
    Ellipsoid& ellipsoid = summit.fit.ellipsoid;
    const double log_room = cluster.fit.ellipsoid.log_volume() + std::log(summit_share);
    if (ellipsoid.log_volume() > log_room || cluster.fit.ellipsoid.distance(ellipsoid.centre()) < 0.02)
      return std::nullopt;
    ellipsoid.set_log_volume(log_room);
    members.erase(members.begin(), end);
    return summit;
  }

  const Cloud& cloud_;
  double log_volume_per_point_;
  std::size_t fewest_;
};

}  // namespace

std::vector<Cluster> cover_with_ellipsoids(const Cloud& cloud, double log_volume_per_point, Random& random) {
  return Splitter(cloud, log_volume_per_point).cover(random);
}

}  // namespace ergode::nested
