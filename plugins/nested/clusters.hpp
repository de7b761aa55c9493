// Covers points with ellipsoids, splitting them recursively wherever that saves volume.
#pragma once

#include "ellipsoid.hpp"

namespace ergode::nested {

struct Cluster {
  Members members;
  Fit fit;
};

/// Every point is in one cluster, and inside its ellipsoid, which is enlarged by bootstrap and has at least
/// e^`log_volume_per_point` for each member. The cloud needs `fewest_to_fit` points, by falling likelihood.
std::vector<Cluster> cover_with_ellipsoids(const Cloud& cloud, double log_volume_per_point, Random& random);

}  // namespace ergode::nested
