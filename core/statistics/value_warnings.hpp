// Warnings about single values, from their statistics alone.
#pragma once

#include "statistics/summary.hpp"

namespace ergode::core {

/// True for Markov chains, and for independent draws.
bool has_even_weights(const Summary& summary);

/// Names the derived values that are not finite in some draws. Empty if there are none.
std::string nonfinite_warning(const Summary& summary);

/// The sampled parameters, or the derived values, whose draws show a heavy tail that leaves their width in
/// doubt. It is for a sample that no stop rule has judged.
std::vector<const ParameterSummary*> heavy_tailed(const Summary& summary, bool derived);

/// Whether one of those may well have a width that is wrong by 15%.
bool is_width_spoilt(const Summary& summary, const ParameterSummary& value);

/// Names values whose tails are too heavy for the draws to fix their widths, the worst first. Empty if there
/// are none.
std::string heavy_tail_warning(std::vector<const ParameterSummary*> values);

}  // namespace ergode::core
