// Checks a run's equally weighted draws against the other points that the run evaluated.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "statistics/weighted_points.hpp"

namespace ergode::core {

/// Completes consecutive whole points from their parameters.
using Evaluate = std::function<void(std::vector<double>& points)>;

struct MissedMode {
  std::string warning;
  bool spoils_widths = false;
};

/// Finds one if one of `candidates` lies far outside the draws, across a valley, and below a peak that is
/// high enough to matter. Only a point that is far outside costs evaluations.
std::optional<MissedMode> find_missed_mode(const Columns& columns, std::span<const WeightedPoint> draws,
                                           const std::vector<std::vector<double>>& candidates,
                                           const Evaluate& evaluate, std::uint64_t seed);

}  // namespace ergode::core
