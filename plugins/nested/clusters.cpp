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
// A point is an outlier if it is this many radii from every ellipsoid.
constexpr double outlier_radii = 2;
// An ellipsoid round n points misses about 1/n of their region, so it gets room for this many more.
constexpr double spare_points = 5;
// Tips and corners hold few points and are missed again and again, so it also grows by this many tails.
constexpr double spare_tails = 2;
// The best points, one in so many, get an ellipsoid with this share of their cluster's volume, if their
// centre is at least this squared distance off the cluster's.
constexpr std::size_t points_per_best = 8;
constexpr double best_points_share = 0.4, min_best_offset = 0.02;
// Clusters may merge if one's centre is within this squared distance of the other, in its radii.
constexpr double neighbour_distance = 4;
// A rough split serves, since the volumes judge it.
constexpr int lloyd_iterations = 6;
// What an outlier costs, and the room that it gets, in points.
constexpr double outlier_points = 8;

using Halves = std::array<Members, 2>;

/// Ellipsoids, and the points that are too few and too far to share one: those of a small or dying mode.
struct Cover {
  std::vector<Cluster> clusters;
  Members outliers;
};

void append(Members& to, const Members& more) { to.insert(to.end(), more.begin(), more.end()); }

double squared_separation(Position a, Position b) {
  double sum = 0;
  for (std::size_t j = 0; j < a.size(); ++j) sum += (a[j] - b[j]) * (a[j] - b[j]);
  return sum;
}

/// Lloyd's iteration from a first guess at each point's side. `coordinates` holds the members, in order.
Halves two_means(const PointSet& coordinates, const Members& members, std::vector<std::uint8_t> sides) {
  const std::size_t d = coordinates.dimension();
  std::vector<double> means(2 * d);
  for (int round = 0; round < lloyd_iterations; ++round) {
    std::ranges::fill(means, 0);
    std::array<double, 2> counts{};
    for (std::size_t i = 0; i < members.size(); ++i) {
      ++counts[sides[i]];
      for (std::size_t j = 0; j < d; ++j) means[sides[i] * d + j] += coordinates[i][j];
    }
    if (counts[0] == 0 || counts[1] == 0) break;
    for (std::size_t j = 0; j < 2 * d; ++j) means[j] /= counts[j / d];
    bool changed = false;
    for (std::size_t i = 0; i < members.size(); ++i) {
      const std::uint8_t side = squared_separation(coordinates[i], {&means[d], d}) <
                                squared_separation(coordinates[i], {&means[0], d});
      changed = changed || side != sides[i];
      sides[i] = side;
    }
    if (!changed) break;
  }
  Halves halves;
  for (std::size_t i = 0; i < members.size(); ++i) halves[sides[i]].push_back(members[i]);
  return halves;
}

class EllipsoidDecomposition {
 public:
  EllipsoidDecomposition(const PointSet& points, double log_volume_per_point)
      : points_(points),
        log_volume_per_point_(log_volume_per_point),
        fewest_(fewest_to_fit(points.dimension())) {}

  std::vector<Cluster> cover(Random& random) const {
    Members all(points_.size());
    std::iota(all.begin(), all.end(), 0);
    Cover best = split(make_cluster(std::move(all)));
    merge_neighbours(best.clusters);
    for (Cluster& cluster : best.clusters) {
      enlarge_by_bootstrap(cluster.fit, points_, cluster.members, random);
      cluster.fit.ellipsoid.set_log_volume(log_volume(cluster));
    }
    const std::size_t proper = best.clusters.size();
    cover_outliers(best);
    for (std::size_t i = 0; i < proper; ++i)
      if (std::optional<Cluster> best_points = cover_best_points(best.clusters[i]))
        best.clusters.push_back(std::move(*best_points));
    return std::move(best.clusters);
  }

 private:
  Cluster make_cluster(Members members) const {
    EllipsoidFit fit = fit_ellipsoid(points_, members);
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
    return sum + std::log1p(outlier_points * static_cast<double>(cover.outliers.size()) /
                            static_cast<double>(covered));
  }

  /// By distance in the cube, across the longest diameter. It follows curves and scattered modes.
  Halves halve_in_cube(const Cluster& cluster) const {
    const Members& members = cluster.members;
    const auto farthest_from = [&](Position from) {
      return points_[*std::ranges::max_element(
          members, {}, [&](std::uint32_t i) { return squared_separation(points_[i], from); })];
    };
    const Position one = farthest_from(cluster.fit.ellipsoid.centre()), other = farthest_from(one);
    PointSet coordinates(points_.dimension());
    std::vector<std::uint8_t> sides;
    for (const std::uint32_t i : members) {
      std::ranges::copy(points_[i], coordinates.add().begin());
      sides.push_back(squared_separation(points_[i], one) < squared_separation(points_[i], other));
    }
    return two_means(coordinates, members, std::move(sides));
  }

  /// By whitened distance, across the whitened coordinate that is most like two spikes: for those, and
  /// only those, kurtosis = skewness² + 1. It finds modes however narrow their parameter is.
  Halves halve_whitened(const Cluster& cluster) const {
    const std::size_t d = points_.dimension();
    PointSet coordinates(d);
    std::vector<std::array<double, 3>> moments(d);
    for (const std::uint32_t i : cluster.members) {
      const std::span<double> z = coordinates.add();
      cluster.fit.ellipsoid.to_ball(points_[i], z);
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
    for (std::size_t i = 0; i < coordinates.size(); ++i) sides.push_back(coordinates[i][axis] > 0);
    return two_means(coordinates, cluster.members, std::move(sides));
  }

  std::optional<Cover> best_halves(const Cluster& whole) const {
    std::optional<Cover> best;
    for (Halves halves : {halve_in_cube(whole), halve_whitened(whole)}) {
      if (halves[0].empty() || halves[1].empty()) continue;
      Cover cover;
      for (Members& half : halves) {
        if (half.size() < fewest_) {
          append(cover.outliers, half);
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
      Cover parts{{}, std::move(halves->outliers)};
      for (Cluster& half : halves->clusters) {
        Cover part = split(std::move(half));
        std::ranges::move(part.clusters, std::back_inserter(parts.clusters));
        append(parts.outliers, part.outliers);
      }
      absorb_outliers(parts);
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

  void absorb_outliers(Cover& cover) const {
    std::vector<bool> grown(cover.clusters.size());
    std::erase_if(cover.outliers, [&](std::uint32_t outlier) {
      const std::size_t home = nearest(cover.clusters, points_[outlier]);
      if (cover.clusters[home].fit.ellipsoid.distance(points_[outlier]) > outlier_radii * outlier_radii)
        return false;
      cover.clusters[home].members.push_back(outlier);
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
        const double apart = std::min(one.distance(other.centre(), neighbour_distance),
                                      other.distance(one.centre(), neighbour_distance));
        if (apart > neighbour_distance) continue;
        Members both = clusters[i].members;
        append(both, clusters[j].members);
        Cluster merged = make_cluster(std::move(both));
        if (log_volume(merged) > log_add_exp(log_volume(clusters[i]), log_volume(clusters[j]))) continue;
        clusters[i] = std::move(merged);
        clusters.erase(clusters.begin() + static_cast<std::ptrdiff_t>(j));
      }
    }
  }

  /// Outliers that lie together share an ellipsoid, with the shape and density of the nearest proper one.
  void cover_outliers(Cover& cover) const {
    std::vector<Cluster> groups;
    while (!cover.outliers.empty()) {
      const Position first = points_[cover.outliers.back()];
      const Cluster& model = cover.clusters[nearest(cover.clusters, first)];
      Cluster group{{}, model.fit};
      Ellipsoid& ellipsoid = group.fit.ellipsoid;
      ellipsoid.move_to(first);
      std::erase_if(cover.outliers, [&](std::uint32_t outlier) {
        if (ellipsoid.distance(points_[outlier]) > outlier_radii * outlier_radii) return false;
        group.members.push_back(outlier);
        return true;
      });
      const auto count = static_cast<double>(group.members.size());
      std::vector<double> centre(points_.dimension());
      for (const std::uint32_t i : group.members)
        for (std::size_t j = 0; j < centre.size(); ++j) centre[j] += points_[i][j] / count;
      ellipsoid.move_to(centre);

      double farthest = 0;
      for (const std::uint32_t i : group.members)
        farthest = std::max(farthest, ellipsoid.distance(points_[i]));
      const double share = 2 * (count + outlier_points) / static_cast<double>(model.members.size());
      ellipsoid.scale_radius(std::max(std::sqrt(farthest) * (1 + 2 / count),
                                      std::pow(share, 1 / static_cast<double>(centre.size()))));
      groups.push_back(std::move(group));
    }
    std::ranges::move(groups, std::back_inserter(cover.clusters));
  }

  /// Where the likelihood rises towards a cluster's edge, as into a funnel's neck or a corner of the prior,
  /// the contour moves into places that hold no points yet. A roomy ellipsoid round the best points gets
  /// there first. They become its members.
  std::optional<Cluster> cover_best_points(Cluster& cluster) const {
    Members& members = cluster.members;
    const std::size_t count = std::max(fewest_, members.size() / points_per_best);
    if (members.size() < 3 * count) return std::nullopt;
    std::ranges::sort(members);
    const auto end = members.begin() + static_cast<std::ptrdiff_t>(count);
    Cluster best_points = make_cluster({members.begin(), end});
    Ellipsoid& ellipsoid = best_points.fit.ellipsoid;
    const double log_room = cluster.fit.ellipsoid.log_volume() + std::log(best_points_share);
    const bool central = cluster.fit.ellipsoid.distance(ellipsoid.centre()) < min_best_offset;
    if (ellipsoid.log_volume() > log_room || central) return std::nullopt;
    ellipsoid.set_log_volume(log_room);
    members.erase(members.begin(), end);
    return best_points;
  }

  const PointSet& points_;
  double log_volume_per_point_;
  std::size_t fewest_;
};

}  // namespace

std::vector<Cluster> cover_with_ellipsoids(const PointSet& points, double log_volume_per_point,
                                           Random& random) {
  return EllipsoidDecomposition(points, log_volume_per_point).cover(random);
}

}  // namespace ergode::nested
