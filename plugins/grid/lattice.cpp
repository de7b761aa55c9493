#include "lattice.hpp"

#include <algorithm>
#include <cmath>
#include <kit/weighted/resolution.hpp>
#include <numbers>
#include <numeric>

namespace ergode::grid {
namespace {

constexpr double widest_score = 6;       // leaves out 2e-9 of a prior
constexpr double negligible_drop = 14;   // in ln weight below the peak, in one dimension
constexpr double worthwhile_zoom = 0.7;  // of an axis's width: any more is not worth another pass

double normal_cdf(double score) { return 0.5 * std::erfc(-score / std::numbers::sqrt2); }

double quantile(const Space& space, std::size_t parameter, double share) {
  std::vector<double> unit(space.dimension(), 0.5), x(space.dimension());
  unit[parameter] = share;
  space.from_unit(unit, x);
  return x[parameter];
}

double share_below(const Space& space, std::size_t parameter, double value) {
  std::vector<double> x(space.start().begin(), space.start().end()), unit(space.dimension());
  x[parameter] = value;
  space.to_unit(x, unit);
  // A periodic parameter's upper limit may have been wrapped to the lower.
  return value >= space.upper()[parameter] ? 1 : unit[parameter];
}

bool has_density(const Space& space, std::size_t parameter, double value) {
  std::vector<double> x(space.dimension());
  space.from_unit(std::vector(x.size(), 0.5), x);
  x[parameter] = value;
  return std::isfinite(space.log_prior(x));
}

}  // namespace

bool has_limits(const Space& space, std::size_t parameter) {
  return std::isfinite(space.upper()[parameter] - space.lower()[parameter]);
}

bool has_flat_prior(const Space& space, std::size_t parameter) {
  if (!has_limits(space, parameter)) return false;
  return std::ranges::all_of(std::initializer_list<double>{0.03, 0.3, 0.6, 0.9}, [&](double share) {
    const double value = std::lerp(space.lower()[parameter], space.upper()[parameter], share);
    return std::abs(share_below(space, parameter, value) - share) < 1e-6;
  });
}

void Lattice::add_axis(std::size_t count, bool linear) {
  const std::size_t parameter = axes_.size();
  const double least = linear ? space_.lower()[parameter] : -widest_score;
  const double most = linear ? space_.upper()[parameter] : widest_score;
  axes_.push_back({count, linear, linear && has_flat_prior(space_, parameter), least, most, least, most});
  place_nodes(parameter);
}

void Lattice::place_nodes(std::size_t parameter) {
  Axis& axis = axes_[parameter];
  axis.values.assign(axis.count, space_.start()[parameter]);
  axis.log_masses.assign(axis.count, 0);
  if (axis.count == 1) return;

  const auto last = static_cast<double>(axis.count - 1);
  const auto at = [&](double index) {
    return std::lerp(axis.low, axis.high, std::clamp(index / last, 0.0, 1.0));
  };
  std::vector<double> masses(axis.count);
  for (std::size_t i = 0; i < axis.count; ++i) {
    const auto index = static_cast<double>(i);
    const double node = at(index), before = at(index - 0.5), after = at(index + 0.5);
    axis.values[i] = axis.linear ? node : quantile(space_, parameter, normal_cdf(node));
    // Each is the trapezium rule: under a flat prior, under any other, or in normal scores.
    if (axis.flat) {
      masses[i] = axis.spacing() / (axis.most - axis.least) / (i == 0 || i + 1 == axis.count ? 2 : 1);
    } else if (axis.linear) {
      masses[i] = share_below(space_, parameter, after) - share_below(space_, parameter, before);
    } else {
      masses[i] = std::exp(-0.5 * node * node) * (after - before);
    }
  }
  // A limit at which the density is zero or infinite is not evaluated, so its neighbour takes its cell.
  for (const auto& [end, next] :
       {std::pair<std::size_t, std::size_t>{0, 1}, {axis.count - 1, axis.count - 2}})
    if (!has_density(space_, parameter, axis.values[end])) masses[next] += std::exchange(masses[end], 0);
  // The masses of a whole prior are made to sum to 1. On a zoomed axis that would spread the rule's error at
  // the ends, where the posterior is nil, over all nodes.
  const bool zoomed = axis.low > axis.least || axis.high < axis.most;
  const double total =
      zoomed ? std::sqrt(2 * std::numbers::pi) : std::accumulate(masses.begin(), masses.end(), 0.0);
  const double scale = axis.linear ? 1 : 1 / total;
  for (std::size_t i = 0; i < axis.count; ++i)
    axis.log_masses[i] = std::log(std::max(0.0, masses[i] * scale));
}

std::optional<std::size_t> Lattice::unresolved_axis() const {
  std::vector<double> middle;
  for (const Axis& axis : axes_) middle.push_back(axis.middle());
  for (std::size_t i = 0; i < axes_.size(); ++i) {
    const Axis& axis = axes_[i];
    if (axis.count == 1) continue;
    const double step = axis.flat ? std::nextafter(std::abs(middle[i]), HUGE_VAL) - std::abs(middle[i])
                                  : kit::cube_step(space_, i, middle);
    if (!(middle[i] - axis.values[axis.count / 2 - 1] > 2 * step)) return i;
  }
  return std::nullopt;
}

void Lattice::locate(std::uint64_t node, std::span<std::size_t> position) const {
  for (std::size_t i = axes_.size(); i-- > 0; node /= axes_[i].count) position[i] = node % axes_[i].count;
}

// A peak that is narrower than the spacing may stand far above its nearest node. Where a node tops its
// neighbours, parabolas through them bound how far.
double Lattice::highest_nearby(std::span<const double> log_weights, std::uint64_t node,
                               std::span<const std::size_t> position) const {
  const double here = log_weights[node];
  double rise = 0;
  std::uint64_t stride = 1;
  for (std::size_t i = axes_.size(); i-- > 0; stride *= axes_[i].count) {
    for (const bool up : {false, true}) {
      if (position[i] == (up ? axes_[i].count - 1 : 0)) continue;
      const double neighbour = log_weights[up ? node + stride : node - stride];
      if (neighbour > here) return here;
      if (std::isfinite(neighbour)) rise += (here - neighbour) / 8;
    }
  }
  return here + rise;
}

bool Lattice::zoom(std::span<const double> log_weights) {
  const double cut = std::ranges::max(log_weights) - negligible_drop - static_cast<double>(axes_.size());
  if (!std::isfinite(cut)) return false;
  std::vector<std::size_t> position(axes_.size()), first(axes_.size(), SIZE_MAX), last(axes_.size(), 0);
  for (std::uint64_t node = 0; node < log_weights.size(); ++node) {
    locate(node, position);
    if (highest_nearby(log_weights, node, position) < cut) continue;
    for (std::size_t i = 0; i < axes_.size(); ++i) {
      first[i] = std::min(first[i], position[i]);
      last[i] = std::max(last[i], position[i]);
    }
  }

  std::vector<Axis> next = axes_;
  bool worthwhile = false;
  for (std::size_t i = 0; i < axes_.size(); ++i) {
    const Axis& axis = axes_[i];
    if (axis.count == 1) continue;
    // Weight at an end that is not the prior's means that an earlier zoom cut too deep.
    const double width = axis.high - axis.low;
    const double below = first[i] == 0 ? width / 2 : axis.spacing();
    const double above = last[i] == axis.count - 1 ? width / 2 : axis.spacing();
    next[i].low = std::max(axis.least, axis.low + static_cast<double>(first[i]) * axis.spacing() - below);
    next[i].high = std::min(axis.most, axis.low + static_cast<double>(last[i]) * axis.spacing() + above);
    const bool widens =
        (first[i] == 0 && axis.low > axis.least) || (last[i] == axis.count - 1 && axis.high < axis.most);
    worthwhile = worthwhile || widens || next[i].high - next[i].low < worthwhile_zoom * width;
  }
  if (!worthwhile) return false;
  axes_ = std::move(next);
  for (std::size_t i = 0; i < axes_.size(); ++i) place_nodes(i);
  return true;
}

}  // namespace ergode::grid
