// An ellipsoid, and how one is fitted round points.
#pragma once

#include <ergode/random.hpp>
#include <limits>
#include <utility>

#include "point_set.hpp"

namespace ergode::nested {

/// The image of the unit ball under z -> centre + L z, with L lower triangular.
class Ellipsoid {
 public:
  Ellipsoid() = default;
  /// The matrices are row-major.
  Ellipsoid(std::vector<double> centre, std::vector<double> factor, std::vector<double> inverse);

  std::size_t dimension() const { return centre_.size(); }
  Position centre() const { return centre_; }
  double log_volume() const { return log_volume_; }
  /// Half the width of its shadow on a coordinate axis.
  double extent(std::size_t axis) const;
  /// Half its chord through the centre along a coordinate axis.
  double half_chord(std::size_t axis) const;

  /// Squared, in units of the radius. It may return early with any value above `enough`.
  double distance(Position position, double enough = std::numeric_limits<double>::infinity()) const;
  bool contains(Position position) const { return distance(position, 1) <= 1; }
  /// False only if the two stay apart with their radii multiplied by `growth`. `offset` leads from this
  /// centre to the other.
  bool may_touch(const Ellipsoid& other, Position offset, double growth) const;

  void to_ball(Position position, std::span<double> z) const;
  /// These two work in place.
  void from_ball(std::span<double> z) const;
  void stretch(std::span<double> direction) const;
  /// Uniformly from the inside.
  void draw(Random& random, std::span<double> position) const;

  void move_to(Position centre) { centre_.assign(centre.begin(), centre.end()); }
  void scale_radius(double factor);
  void set_log_volume(double log_volume);

  void state(auto& archive) { archive(centre_, factor_, inverse_, log_volume_); }

 private:
  std::vector<double> centre_, factor_, inverse_;
  double log_volume_ = 0;
};

/// The fewest points that give an ellipsoid its own shape.
inline std::size_t fewest_to_fit(std::size_t dimension) { return std::max<std::size_t>(8, dimension + 2); }

struct EllipsoidFit {
  Ellipsoid ellipsoid;
  bool correlated = false;  ///< else its axes are the cube's, which takes far fewer points to learn
  /// How far the outermost points trail out: the growth in ln volume that leaves 1/e as many outside. It is
  /// small if the region is an ellipsoid, and large if it has tips or corners.
  double tail = 0;
};

/// Shaped by the points' covariance, and so large that each would be inside had it been left out.
EllipsoidFit fit_ellipsoid(const PointSet& points, const Members& members);

/// Fits ellipsoids to bootstrap resamples, finds by how much each must grow to hold the points that were not
/// drawn, and grows `fit` by the median of that (Buchner 2016).
void enlarge_by_bootstrap(EllipsoidFit& fit, const PointSet& points, const Members& members, Random& random);

/// A random rotation, row-major.
std::vector<double> random_rotation(std::size_t dimension, Random& random);

}  // namespace ergode::nested
