#include "statistics/tails.hpp"

#include <algorithm>
#include <cmath>

namespace ergode::core {
namespace {

/// The shape's standard error from one effective draw in the tail, near a shape of 0.
constexpr double shape_error = 1.2;
constexpr double heavy_tail_allowance = 2;

/// An sd is seldom off by more than this many Monte Carlo errors, so a bias may be as large.
constexpr double errors_per_bias = 2;

/// In standard deviations, a 97.5% limit of a normal is 3.8 times as uncertain as its sd, and that of an
/// exponential 4.4 times. The rest is for the scatter of that estimate, which is about 30%.
constexpr double limits_per_width = 6;
constexpr double outer_share = 0.05;

// A tail is cut short if the kurtosis is above the first of these, and if, among the draws that make up the
// variance, the chains move at under the second times their usual rate while ln L is under the third lower.
// A likelihood that ends a tail lowers ln L there by 1 for a normal, and by more for a longer tail.
constexpr double long_tail_kurtosis = 12, sticky_rate = 2.0 / 3, least_fall = 1;

/// The share of a sample that counts as one tail (Vehtari, Simpson, Gelman, Yao and Gabry 2024).
double tail_share(double ess) { return std::min(0.2, 3 / std::sqrt(ess)); }

/// By probability-weighted moments (Hosking and Wallis 1987), which take weights and need no search. The
/// estimate never passes 1. The range runs from the outermost value inwards.
double fit_one_tail(auto outermost, auto end, double wanted_weight) {
  double weight = 0;
  auto edge = outermost;
  for (; edge + 1 != end && weight < wanted_weight; ++edge) weight += edge->weight;
  double further_out = 0, mean_excess = 0, inward_moment = 0;
  for (auto one = outermost; one != edge; ++one) {
    const double share = one->weight / weight, excess = std::abs(one->value - edge->value);
    mean_excess += share * excess;
    inward_moment += share * excess * (further_out + share / 2);
    further_out += share;
  }
  return 2 - mean_excess / (mean_excess - 2 * inward_moment);
}

}  // namespace

double fit_tail_shape(std::span<const WeightedValue> sorted, double ess) {
  if (sorted.empty() || !(ess > 0)) return unknown;
  double total = 0;
  for (const WeightedValue& one : sorted) total += one.weight;
  const double wanted = total * tail_share(ess);
  const double shape = std::fmax(fit_one_tail(sorted.begin(), sorted.end(), wanted),
                                 fit_one_tail(sorted.rbegin(), sorted.rend(), wanted));
  return std::abs(shape) < 100 ? shape : unknown;  // or else each tail is a single value
}

bool is_tail_cut_short(std::span<const WeightedValue> sorted) {
  if (sorted.empty()) return false;
  const auto total = [&](auto term) {
    double sum = 0;
    for (const WeightedValue& one : sorted) sum += one.weight * term(one);
    return sum;
  };
  // Offsets keep the digits, and the range keeps fourth powers finite.
  const WeightedValue& lowest = sorted.front();
  const auto place = [&](const WeightedValue& one) {
    return (one.value - lowest.value) / (sorted.back().value - lowest.value);
  };
  const auto height = [&](const WeightedValue& one) { return one.loglike - lowest.loglike; };
  const auto moves = [](const WeightedValue& one) { return 1 / one.weight; };
  const double draws = total([](const WeightedValue&) { return 1.0; }), mean = total(place) / draws;
  const auto square = [&](const WeightedValue& one) { return (place(one) - mean) * (place(one) - mean); };
  const double squares = total(square);
  const auto mean_in_tail = [&](auto term) {
    return total([&](const WeightedValue& one) { return square(one) * term(one); }) / squares;
  };
  return mean_in_tail(square) * draws / squares > long_tail_kurtosis &&
         mean_in_tail(moves) < sticky_rate * total(moves) / draws &&
         mean_in_tail(height) > total(height) / draws - least_fall;
}

bool is_error_of_heavy_tail(const ParameterSummary& parameter, double error) {
  // The product is 0.7 for a normal, and 1.4 for an exponential.
  constexpr double heavy_error_per_draw = 2;
  return error * std::sqrt(parameter.ess_tail) > heavy_error_per_draw;
}

bool has_heavy_tail(const ParameterSummary& parameter) {
  if (parameter.tail_cut_short || is_error_of_heavy_tail(parameter, parameter.truncation_bias)) return true;
  const double draws_in_tail = parameter.ess_tail * tail_share(parameter.ess_tail);
  return parameter.tail_shape - shape_error / std::sqrt(draws_in_tail) > heavy_tail_shape;
}

double width_error(const ParameterSummary& parameter) {
  const double allowance = parameter.tail_shape > heavy_tail_shape ? heavy_tail_allowance : 1;
  return std::max(parameter.mcse_sd / parameter.sd * allowance, parameter.truncation_bias / errors_per_bias);
}

bool is_width_known(const ParameterSummary& parameter, double allowed) {
  return !parameter.tail_cut_short && !(width_error(parameter) > allowed);
}

double limits_error(const ParameterSummary& parameter) {
  double worst = 0;
  for (std::size_t q = 0; q < quantile_levels.size(); ++q)
    if (quantile_levels[q] <= outer_share || quantile_levels[q] >= 1 - outer_share)
      worst = std::fmax(worst, parameter.mcse_quantiles[q]);
  return worst / parameter.sd / limits_per_width;
}

}  // namespace ergode::core
