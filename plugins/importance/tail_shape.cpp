#include "tail_shape.hpp"

#include <algorithm>
#include <cmath>
#include <ergode/math.hpp>
#include <kit/weighted/log_sums.hpp>
#include <limits>

namespace ergode::importance {
namespace {

/// The logs of weights that differ only by rounding are ties.
constexpr double least_log_ratio = 1e-6;
/// Keeps a lone giant from erasing the other excesses.
constexpr double least_excess = 1e-250;
constexpr std::size_t fewest_in_tail = 5;

/// By how much the largest weights exceed the next, in rising order and in units of the largest.
std::vector<double> excesses(std::vector<double>& log_weights) {
  std::erase(log_weights, kit::log_of_zero);
  const auto count = static_cast<double>(log_weights.size());
  // The length of the tail is that of Vehtari et al.
  const auto tail = static_cast<std::size_t>(std::min(count / 5, 3 * std::sqrt(count)));
  std::ranges::sort(log_weights, std::greater());
  std::vector<double> above;
  for (std::size_t i = tail; i-- > 0;) {
    const double log_ratio = log_weights[i] - log_weights[tail];
    if (!(log_ratio > least_log_ratio)) continue;
    const double weight = std::exp(log_weights[i] - log_weights[0]);
    above.push_back(std::max(least_excess, weight * -std::expm1(-log_ratio)));
  }
  return above;
}

}  // namespace

// Zhang and Stephens (2009): average theta = -k / scale over a grid, weighted by its profile likelihood.
double tail_shape(std::vector<double> log_weights) {
  const std::vector<double> tail = excesses(log_weights);
  if (tail.size() < fewest_in_tail) return std::numeric_limits<double>::quiet_NaN();
  const auto count = static_cast<double>(tail.size());
  const auto shape_at = [&](double theta) {
    double sum = 0;
    for (const double excess : tail) sum += std::log1p(-theta * excess);
    return sum / count;
  };

  const int nodes = 30 + static_cast<int>(std::sqrt(count));
  const double quartile = tail[(tail.size() + 2) / 4 - 1];
  double mean_theta = 0, log_total = kit::log_of_zero;
  for (int node = 0; node < nodes; ++node) {
    const double theta = 1 / tail.back() + (1 - std::sqrt(nodes / (node + 0.5))) / (3 * quartile);
    const double shape = shape_at(theta);
    const double log_likelihood = count * (std::log(-theta / shape) - shape - 1);
    if (!std::isfinite(log_likelihood)) continue;
    log_total = log_add_exp(log_total, log_likelihood);
    mean_theta = std::lerp(mean_theta, theta, std::exp(log_likelihood - log_total));
  }
  return shape_at(mean_theta);
}

}  // namespace ergode::importance
