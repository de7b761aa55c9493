// The one place where the gradient samplers instantiate Eigen's solver.
#pragma once

#include <span>
#include <vector>

namespace ergode::kit {

struct Eigendecomposition {
  std::vector<double> values;   // rising
  std::vector<double> vectors;  // orthonormal, one after another
};

Eigendecomposition symmetric_eigen(std::span<const double> matrix, std::size_t order);

}  // namespace ergode::kit
