#include "driver/tail_probe.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace ergode::core {
namespace {

// Distances are in standard deviations from the draws' mean.

constexpr std::size_t fewest_draws_to_probe = 100;

// A tail is long if the parameter's kurtosis is above the first of these, and a draw on that side lies beyond
// the second. A normal's kurtosis is 3. Only the longest few are followed.
constexpr double long_kurtosis = 4, long_reach = 3;
constexpr std::size_t most_tails = 32;

/// A tail begins here. The draws know its mass, which turns a density along it into a probability.
constexpr double tail_start = 2;
constexpr std::size_t inner_segments = 3;

// Beyond the outermost draw, each node lies this many times as far out as the last.
constexpr double node_ratio = 1.5;
constexpr std::size_t most_outer_segments = 16;

/// A density that falls faster than this power of the distance leaves next to nothing beyond the draws.
constexpr double steep_power = 7;

// As shares of the draws' variance: a segment that ends the sum, and a total that needs no more proof.
constexpr double negligible_variance = 0.002, ample_variance = 3;

struct Tail {
  std::size_t parameter;
  double sign;
  double fourth_moment = 0;       // of the whole side
  double mass = 0, variance = 0;  // of the draws beyond tail_start
  double reach = 0;               // of the outermost draw
  double outermost_variance = 0;  // that this draw adds
  const double* outermost = nullptr;
};

double standard_score(const double* point, std::size_t i, const Moments& moments) {
  return (point[i] - moments.mean(i)) / moments.sd(i);
}

std::vector<Tail> long_tails(const Columns& columns, std::span<const WeightedPoint> draws,
                             const Moments& moments) {
  const double total = total_weight(draws);
  std::vector<Tail> found;
  for (std::size_t i = 0; i < columns.sampled.size(); ++i) {
    if (columns.sampled[i].periodic) continue;
    std::array sides{Tail{i, -1}, Tail{i, 1}};
    const double mean = moments.mean(i), sd = moments.sd(i);
    for (const WeightedPoint& draw : draws) {
      Tail& side = sides[draw.values[i] > mean ? 1 : 0];
      const double distance = std::abs(draw.values[i] - mean) / sd, share = draw.weight / total;
      side.fourth_moment += share * distance * distance * distance * distance;
      if (distance > tail_start) side.mass += share, side.variance += share * distance * distance;
      if (distance <= side.reach) continue;
      side.reach = distance;
      side.outermost_variance = share * distance * distance;
      side.outermost = draw.values;
    }
    const double kurtosis = sides[0].fourth_moment + sides[1].fourth_moment;
    for (const Tail& side : sides)
      if (kurtosis > long_kurtosis && side.reach > long_reach) found.push_back(side);
  }
  std::ranges::stable_sort(found, std::greater(), &Tail::fourth_moment);
  if (found.size() > most_tails) found.erase(found.begin() + most_tails, found.end());
  return found;
}

struct Node {
  double distance, log_density;
};

/// The regression line of all parameters on the tail's. The density along it stands for the marginal one. It
/// falls faster if the tail curves or fans out, so such a tail is underrated.
class Ray {
 public:
  Ray(const Tail& tail, const Columns& columns, std::span<const WeightedPoint> draws, const Moments& moments,
      const Evaluate& evaluate)
      : evaluate_(evaluate), origin_(columns.point_size()), direction_(columns.sampled.size()) {
    const double total = total_weight(draws);
    for (std::size_t i = 0; i < direction_.size(); ++i)
      origin_[i] = columns.sampled[i].periodic ? tail.outermost[i] : moments.mean(i);
    for (const WeightedPoint& draw : draws) {
      const double lever =
          tail.sign * standard_score(draw.values, tail.parameter, moments) * draw.weight / total;
      for (std::size_t i = 0; i < direction_.size(); ++i)
        if (!columns.sampled[i].periodic) direction_[i] += lever * (draw.values[i] - origin_[i]);
    }
  }

  Node at(double distance) const {
    std::vector<double> point = origin_;
    for (std::size_t i = 0; i < direction_.size(); ++i) point[i] += distance * direction_[i];
    evaluate_(point);
    return {distance, log_posterior(point)};
  }

 private:
  const Evaluate& evaluate_;
  std::vector<double> origin_, direction_;
};

/// Of distance^order times a density that is a power law between two nodes, in units of the density at
/// `unit`.
double integrate(const Node& inner, const Node& outer, int order, const Node& unit) {
  const double span = std::log(outer.distance / inner.distance);
  const double rise = outer.log_density - inner.log_density + (order + 1) * span;
  return std::exp(inner.log_density - unit.log_density) * std::pow(inner.distance, order + 1) * span *
         (rise == 0 ? 1 : std::expm1(rise) / rise);
}

/// As a share of the draws' variance. The density is taken never to rise outwards: where it does there is
/// another mode, which is for find_missed_mode to weigh.
double missing_variance(const Tail& tail, const Ray& ray) {
  const Node edge = ray.at(tail.reach);
  if (!std::isfinite(edge.log_density)) return 0;
  Node next = ray.at(node_ratio * edge.distance);
  if (edge.log_density - next.log_density > steep_power * std::log(node_ratio)) return 0;

  double mass = 0, within = 0, beyond = 0;  // the last two are variances
  Node last = edge;
  for (std::size_t k = 1; k <= inner_segments; ++k) {
    Node inner =
        ray.at(tail.reach * std::pow(tail_start / tail.reach, static_cast<double>(k) / inner_segments));
    inner.log_density = std::max(inner.log_density, last.log_density);
    mass += integrate(inner, last, 0, edge);
    within += integrate(inner, last, 2, edge);
    last = inner;
  }
  last = edge;
  for (std::size_t k = 1;; ++k) {
    next.log_density = std::min(next.log_density, last.log_density);
    const double added = integrate(last, next, 2, edge);
    beyond += added;
    mass += integrate(last, next, 0, edge);
    const double scale = tail.mass / mass;
    if (k == most_outer_segments || !(scale * added > negligible_variance) || scale * beyond > ample_variance)
      break;
    last = next;
    next = ray.at(node_ratio * last.distance);
  }
  // The outermost draw stands for a part of what lies beyond it. It may also lie alone, past a stretch of the
  // tail that has too few draws.
  const double scale = tail.mass / mass;
  return std::fmax(
      std::fmax(scale * beyond - tail.outermost_variance, scale * (within + beyond) - tail.variance), 0);
}

}  // namespace

std::vector<double> estimate_truncation_bias(const Columns& columns, std::span<const WeightedPoint> draws,
                                             const Evaluate& evaluate) {
  std::vector<double> found(columns.sampled.size());
  if (draws.size() < fewest_draws_to_probe) return found;
  Moments moments(columns.sampled.size());
  for (const WeightedPoint& draw : draws) moments.add(draw.values, draw.weight);
  for (const Tail& tail : long_tails(columns, draws, moments))
    found[tail.parameter] += missing_variance(tail, Ray(tail, columns, draws, moments, evaluate));
  for (double& share : found) share = 1 - 1 / std::sqrt(1 + share);
  return found;
}

}  // namespace ergode::core
