// Overlapping ellipsoids, from which to draw uniformly.
#pragma once

#include "ellipsoid.hpp"

namespace ergode::nested {

/// The ellipsoids lie in a turned copy of the unit cube: each coordinate starts at its seam and wraps round.
/// Coordinates there are a `position`, and in the cube itself a `unit`.
class EllipsoidUnion {
 public:
  EllipsoidUnion() = default;
  explicit EllipsoidUnion(std::vector<double> seams) : seams_(std::move(seams)) {}

  void set_ellipsoids(std::vector<Ellipsoid> ellipsoids);
  const std::vector<Ellipsoid>& ellipsoids() const { return ellipsoids_; }
  /// Summed, so overlaps and parts outside the cube count.
  double log_volume() const { return log_volume_; }

  void to_unit(Position position, std::span<double> unit) const;
  void from_unit(Position unit, std::span<double> position) const;

  bool contains(Position position) const;
  /// When it succeeds, the position is uniform in the part of the union that is in the cube.
  bool try_draw(Random& random, std::span<double> position) const;

  void state(auto& archive) { archive(seams_, ellipsoids_, shares_, log_volume_); }

 private:
  std::vector<double> seams_;
  std::vector<Ellipsoid> ellipsoids_;
  std::vector<double> shares_;  // of the volume, cumulative
  double log_volume_ = 0;
};

/// The index of the ellipsoid from which a position is the fewest radii away.
std::size_t nearest_ellipsoid(const std::vector<Ellipsoid>& ellipsoids, Position position);

}  // namespace ergode::nested
