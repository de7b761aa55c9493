// The one place where the gradient samplers instantiate Eigen's solver.
#pragma once

#include <span>
#include <vector>

namespace ergode::kit {

struct Spectrum {
  std::vector<double> values;   // rising
  std::vector<double> vectors;  // orthonormal, one after another
};

Spectrum symmetric_eigen(std::span<const double> matrix, std::size_t order);

}  // namespace ergode::kit
