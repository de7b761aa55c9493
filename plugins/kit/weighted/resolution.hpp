// Whether doubles are fine enough for a posterior. A sampler in the unit cube can reach only the values onto
// which the cube's own doubles are mapped, and a wide prior spaces those widely.
#pragma once

#include <algorithm>
#include <cmath>
#include <ergode/chain.hpp>
#include <ergode/cholesky.hpp>
#include <kit/text.hpp>
#include <span>
#include <vector>

namespace ergode::kit {

/// The gap between the values near x that the unit cube can give parameter i.
inline double cube_step(const Space& space, std::size_t i, std::span<const double> x) {
  std::vector<double> unit(x.size()), moved(x.size());
  space.to_unit(x, unit);
  const double u = unit[i];
  const auto value_at = [&](double share) {
    unit[i] = std::clamp(share, 0.0, 1.0);
    space.from_unit(unit, moved);
    return moved[i];
  };
  const double here = value_at(u);
  double step = 0;
  for (double shift = std::max(u * 0x1p-54, 0x1p-106); step == 0 && shift < 2; shift *= 2)
    step = std::max(value_at(u + shift) - here, here - value_at(u - shift));
  return step;
}

inline void doubt_precision(Chain& chain, std::size_t i, double value) {
  chain.doubt("the run met the limit of precision near " + chain.space().name(i) + " = " + rounded(value, 6) +
              ", so its draws and ln Z may be wrong: the values that it can reach there are too far apart. "
              "Narrow or move the prior, sample an offset from a large value, or use a Markov chain");
}

/// Doubts the run, and returns true, if many of parameter i's sorted draws share one value. In a smooth
/// distribution none would.
inline bool doubt_if_piled(Chain& chain, std::size_t i, std::span<const double> sorted) {
  // The first is the share of a normal's highest cell at a step of 0.4 sd. A pile at either end may be all
  // that lies beyond the cube's reach.
  constexpr double most_inside = 0.16, most_at_end = 0.02, negligible = 1e-12;
  const double lower = chain.space().lower()[i], upper = chain.space().upper()[i];
  const double range = sorted.back() - sorted.front();
  for (auto first = sorted.begin(), past = first; first != sorted.end(); first = past) {
    past = std::upper_bound(first, sorted.end(), *first);
    // Beside a pole of the prior, values differ by less than any double, and by nothing that matters.
    if (std::min(*first - lower, upper - *first) < negligible * range) continue;
    const double most = first == sorted.begin() || past == sorted.end() ? most_at_end : most_inside;
    if (static_cast<double>(past - first - 1) <= most * static_cast<double>(sorted.size())) continue;
    doubt_precision(chain, i, *first);
    return true;
  }
  return false;
}

namespace detail {

/// Each parameter's standard deviation when the others are held, over that when they are not. A row of
/// `deviations` is one parameter's, about its mean and with a length of 1.
inline std::vector<double> conditional_shares(const std::vector<std::vector<double>>& deviations) {
  constexpr double ridge = 1e-12;  // keeps a singular correlation matrix invertible
  const Cholesky correlation(deviations.size(), [&](std::size_t i, std::size_t j) {
    return inner_product(deviations[i].data(), deviations[j].data(), deviations[i].size()) + ridge * (i == j);
  });
  std::vector<double> shares;
  for (std::size_t i = 0; i < deviations.size(); ++i) {
    std::vector<double> axis(deviations.size());
    axis[i] = 1;
    correlation.solve(axis);
    shares.push_back(1 / std::sqrt(inner_product(axis.data(), axis.data(), axis.size())));
  }
  return shares;
}

/// Centres the values and gives them a length of 1. Returns their standard deviation.
inline double standardise(std::vector<double>& values) {
  const double origin = values.front(), count = static_cast<double>(values.size());
  double mean = 0, length = 0;
  for (double& value : values) mean += (value -= origin) / count;
  for (double& value : values) length = std::hypot(length, value -= mean);
  for (double& value : values) value /= length;
  return length / std::sqrt(count);
}

}  // namespace detail

/// Takes equally weighted draws that came through the unit cube. Doubts them, and returns true, if its steps
/// are not well below their spread: in a mode, or across a thin ridge.
inline bool doubt_if_unresolved(Chain& chain, const std::vector<std::span<const double>>& draws) {
  constexpr double coarse = 0.5, surely_fine = 1e-6;  // a step, over a conditional and a marginal sd
  const Space& space = chain.space();
  const std::size_t dimension = space.dimension();
  if (draws.size() < 2) return false;
  std::vector<std::vector<double>> columns(dimension);
  std::vector<double> medians, steps;
  for (std::size_t i = 0; i < dimension; ++i) {
    for (const auto& draw : draws) columns[i].push_back(draw[i]);
    std::vector<double> sorted = columns[i];
    std::ranges::sort(sorted);
    if (doubt_if_piled(chain, i, sorted)) return true;
    medians.push_back(sorted[sorted.size() / 2]);
  }
  if (draws.size() < 2 * dimension + 10) return false;
  for (std::size_t i = 0; i < dimension; ++i)
    steps.push_back(cube_step(space, i, medians) / detail::standardise(columns[i]));
  const auto is_finite = [](double step) { return std::isfinite(step); };
  if (!std::ranges::all_of(steps, is_finite) || std::ranges::max(steps) < surely_fine) return false;
  const std::vector<double> shares = detail::conditional_shares(columns);
  for (std::size_t i = 0; i < dimension; ++i) {
    if (steps[i] <= coarse * shares[i]) continue;
    doubt_precision(chain, i, medians[i]);
    return true;
  }
  return false;
}

}  // namespace ergode::kit
