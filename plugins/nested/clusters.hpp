// Covers points with ellipsoids, splitting them recursively wherever that saves volume, as MultiNest does
// (Feroz, Hobson and Bridges 2009).
#pragma once

#include "ellipsoid.hpp"

namespace ergode::nested {

struct Cluster {
  Members members;
  EllipsoidFit fit;
};

/// Every point is in one cluster, and inside its ellipsoid, which is enlarged by bootstrap and has at least
/// e^`log_volume_per_point` for each member. It needs `fewest_to_fit` points, by falling likelihood.
std::vector<Cluster> cover_with_ellipsoids(const PointSet& points, double log_volume_per_point,
                                           Random& random);

}  // namespace ergode::nested
