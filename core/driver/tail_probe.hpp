// Follows a long tail past the outermost draw. Draws that happen to lack a heavy tail look light-tailed, and
// understate a width and its error together, so only the density further out can tell.
#pragma once

#include "driver/missed_mode.hpp"

namespace ergode::core {

/// For each sampled parameter, the share by which the equally weighted draws' sd is too low because its tails
/// go on beyond them. A normal tail costs no evaluation, and an exponential one costs two.
std::vector<double> estimate_truncation_bias(const Columns& columns, std::span<const WeightedPoint> draws,
                                             const Evaluate& evaluate);

}  // namespace ergode::core
