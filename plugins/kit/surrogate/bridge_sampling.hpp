// The normalisation of a density that is cheap to evaluate and to draw from, by bridge sampling (Meng and
// Wong 1996). Unlike importance sampling it stays honest where the reference's tails are too light.
#pragma once

#include <kit/surrogate/linear_algebra.hpp>

namespace ergode::surrogate {

struct LogNormalisation {
  double value = NAN, error = NAN;
};

/// Each log-ratio is ln(density / reference), for a reference that integrates to 1.
struct BridgeDraws {
  /// At draws of the density, with an independent chain in each column. The reference must not be fitted to
  /// them.
  MatrixXd of_density;
  /// At those of `reference_count` independent draws of the reference that were evaluated, each with the
  /// inverse of its chance of that.
  std::vector<double> of_reference, weights;
  double reference_count = 0;
};

/// NaN if the two sets of draws do not overlap.
LogNormalisation bridge_estimate(const BridgeDraws& draws);

}  // namespace ergode::surrogate
