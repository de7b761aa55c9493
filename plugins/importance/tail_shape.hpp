// How heavy the tail of a set of importance weights is.
#pragma once

#include <vector>

namespace ergode::importance {

/// The shape k of a generalised Pareto distribution fitted to the largest weights (Vehtari, Simpson, Gelman,
/// Yao and Gabry 2024). The weights have 1/k moments, and estimates are unreliable above 0.7. NaN if too few
/// weights stand above the rest to tell.
double tail_shape(std::vector<double> log_weights);

}  // namespace ergode::importance
