// How heavy a posterior's tails are, and how well a sample fixes its width and its outer quantiles.
#pragma once

#include <span>

#include "statistics/summary.hpp"

namespace ergode::core {

struct WeightedValue {
  double value, weight;
  double loglike = 0;

  auto operator<=>(const WeightedValue&) const = default;
};

/// The shape k of a generalised Pareto distribution that is fitted to the heavier tail of `sorted`, a sample
/// worth `ess` independent draws. Only moments below 1 / k exist. It is 0 for an exponential tail, and
/// negative for a lighter one.
double fit_tail_shape(std::span<const WeightedValue> sorted, double ess);

/// Whether a long tail of Markov draws seems to end only because the chains cannot go further: the likelihood
/// hardly falls along it, but the moves do. That happens on a ridge that narrows until the sampler's step no
/// longer fits. Such draws look light-tailed, and their errors show nothing. The weights are the repeats.
bool is_tail_cut_short(std::span<const WeightedValue> sorted);

/// Above these shapes a tail has no fourth moment, and no variance.
inline constexpr double heavy_tail_shape = 0.25, infinite_variance_shape = 0.5;

/// Whether this relative error of the sd is too large to come merely from a want of draws.
bool is_error_of_heavy_tail(const ParameterSummary& parameter, double error);

/// Whether the tail is cut short, goes on far beyond the draws, or has a shape that exceeds heavy_tail_shape
/// by more than its own error.
bool has_heavy_tail(const ParameterSummary& parameter);

/// The Monte Carlo error of the sd, as a share of the sd. It is doubled for a heavy tail, of which most
/// samples hold too little, so that they understate both the sd and its error. It is at least half of
/// the truncation bias.
double width_error(const ParameterSummary& parameter);

/// Whether that error is at most `allowed`, and can be believed.
bool is_width_known(const ParameterSummary& parameter, double allowed);

/// The largest Monte Carlo error of the 90% and 95% limits, scaled so that it is about the width's error for
/// a tail that is no heavier than exponential.
double limits_error(const ParameterSummary& parameter);

}  // namespace ergode::core
