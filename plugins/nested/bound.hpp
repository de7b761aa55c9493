// A region that holds the likelihood contour.
#pragma once

#include "ellipsoid_union.hpp"
#include "live_points.hpp"

namespace ergode::nested {

/// The overlap of the last few unions of ellipsoids round the live points; at first the whole cube. Each
/// union holds the contour, and they waste room in different places, so their overlap is far smaller than
/// any. Positions are those of the latest, whose periodic coordinates have their seams away from the live
/// points.
class Bound {
 public:
  explicit Bound(Space space) : space_(space), position_(space.dimension()) {}

  /// Returns the members of each ellipsoid, as indices of `live`.
  std::vector<Members> build(const LivePoints& live, double log_volume_per_point, double enlargement,
                             Random& random);
  bool built() const { return !unions_.empty(); }

  /// When it succeeds, the point is uniform in the bound.
  bool try_draw(Random& random, std::span<double> unit);
  /// The volume from which `try_draw` proposes.
  double log_proposal_volume() const;

  // The rest needs a bound that is built.

  const std::vector<Ellipsoid>& ellipsoids() const { return unions_.back().ellipsoids(); }
  /// An island is a set of ellipsoids that touch.
  std::uint32_t island_of(std::size_t ellipsoid) const { return island_of_[ellipsoid]; }
  /// One ellipsoid round each island's points.
  const std::vector<Ellipsoid>& islands() const { return islands_; }

  void to_unit(Position position, std::span<double> unit) const { unions_.back().to_unit(position, unit); }
  void from_unit(Position unit, std::span<double> position) const {
    unions_.back().from_unit(unit, position);
  }

  void state(auto& archive) { archive(unions_, island_of_, islands_); }

 private:
  std::vector<double> find_seams(const LivePoints& live) const;
  void find_islands(const PointSet& points, const std::vector<Members>& members);

  Space space_;
  std::vector<EllipsoidUnion> unions_;
  std::vector<Ellipsoid> islands_;
  std::vector<std::uint32_t> island_of_;
  std::vector<double> position_;  // work space
};

}  // namespace ergode::nested
