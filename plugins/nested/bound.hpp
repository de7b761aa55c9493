// A region that holds the likelihood contour: the union of ellipsoids round the live points.
#pragma once

#include "ellipsoid.hpp"
#include "live_points.hpp"

namespace ergode::nested {

/// Its positions are in a cube whose periodic coordinates are turned, so that their seams fall where there
/// are no live points. Until it is built it is the whole cube.
class Bound {
 public:
  explicit Bound(Space space) : space_(space), seams_(space.dimension()) {}

  /// Returns the members of each ellipsoid, as indices of `live`.
  std::vector<Members> build(const LivePoints& live, double log_volume_per_point, double enlargement,
                             Random& random);

  bool built() const { return !ellipsoids_.empty(); }
  const std::vector<Ellipsoid>& ellipsoids() const { return ellipsoids_; }
  /// An island is a set of ellipsoids that touch.
  std::uint32_t island_of(std::size_t ellipsoid) const { return island_of_[ellipsoid]; }
  /// One ellipsoid round each island's points.
  const std::vector<Ellipsoid>& islands() const { return islands_; }

  void to_unit(Position position, std::span<double> unit) const;
  void from_unit(Position unit, std::span<double> position) const;

  /// When it succeeds, the position is uniform in the bound.
  bool try_draw(Random& random, std::span<double> position) const;
  /// The volume from which `try_draw` proposes.
  double log_proposal_volume() const { return std::min(0.0, log_volume_); }

  void state(auto& archive) { archive(seams_, ellipsoids_, shares_, island_of_, islands_, log_volume_); }

 private:
  void place_seams(const LivePoints& live);
  void find_islands(const Cloud& cloud, const std::vector<Members>& members);

  Space space_;
  std::vector<double> seams_;
  std::vector<Ellipsoid> ellipsoids_, islands_;
  std::vector<double> shares_;  // of the summed volume, cumulative
  std::vector<std::uint32_t> island_of_;
  double log_volume_ = 0;  // summed
};

/// The index of the ellipsoid from which a position is the fewest radii away.
std::size_t nearest_ellipsoid(const std::vector<Ellipsoid>& ellipsoids, Position position);

}  // namespace ergode::nested
