// Derivatives by the parameters that reach a module without any. Each takes two more evaluations: one to
// each side, or both to one side at a bound, so that the error is of second order either way.
#include <algorithm>
#include <cmath>

#include "driver/posterior.hpp"

namespace ergode::core {
namespace {

// Large enough for a likelihood that is good to a few digits only, and small enough that the truncation
// error is a millionth. Before the posterior's width is known the prior's stands in, with a smaller share.
constexpr double share_of_posterior = 1e-3, share_of_prior = 1e-5;

/// Bounds the memory for the probes, which would otherwise grow as the square of the dimension.
constexpr std::size_t most_numbers_at_once = std::size_t{1} << 21;

std::pair<double, double> offsets(const ParameterSpace& space, std::size_t i, double x, const double* scale) {
  const double lower = space.lower()[i], upper = space.upper()[i];
  const bool scaled = scale && scale[i] > 0 && std::isfinite(scale[i]);
  double step = scaled ? share_of_posterior * std::min(scale[i], 10 * space.scale()[i])
                       : share_of_prior * space.scale()[i];
  step = std::min(std::max(step, 1e-12 * std::abs(x)), (upper - lower) / 4);
  if (space.periodic()[i] || (x - step > lower && x + step < upper)) return {step, -step};
  return x - step > lower ? std::pair(-step, -2 * step) : std::pair(step, 2 * step);
}

/// The slope at 0 of the parabola through the rises at two offsets; of a line if only one is finite.
double slope(double first, double first_rise, double second, double second_rise) {
  if (!std::isfinite(first_rise)) return std::isfinite(second_rise) ? second_rise / second : NAN;
  if (!std::isfinite(second_rise)) return first_rise / first;
  return (first_rise / first * second - second_rise / second * first) / (second - first);
}

}  // namespace

void Posterior::take_differences(Seat& seat, Account& account, const double* points, std::size_t count,
                                 const double* scale, double* gradients) {
  account.differences.clear();
  for (std::size_t point = 0; point < count; ++point) {
    for (std::size_t i = 0; i < dimension_; ++i) {
      if (!account.inexact[point * dimension_ + i]) continue;
      const double x = points[point * point_size_ + i];
      const auto [first, second] = offsets(space_, i, x, scale);
      account.differences.push_back({point, i, (x + first) - x, (x + second) - x});
      if (2 * account.differences.size() * point_size_ >= most_numbers_at_once)
        complete_differences(seat, account, points, gradients);
    }
  }
  complete_differences(seat, account, points, gradients);
}

void Posterior::complete_differences(Seat& seat, Account& account, const double* points, double* gradients) {
  account.probes.resize(2 * account.differences.size() * point_size_);
  double* probe = account.probes.data();
  for (const auto& [point, parameter, first, second] : account.differences) {
    for (const double offset : {first, second}) {
      std::copy_n(points + point * point_size_, dimension_, probe);
      probe[parameter] += offset;
      probe += point_size_;
    }
  }
  run_batch(seat, account, account.probes.data(), 2 * account.differences.size(), nullptr);

  const double* loglike = account.probes.data() + point_size_ - 1;
  for (const auto& [point, parameter, first, second] : account.differences) {
    const double centre = points[(point + 1) * point_size_ - 1];
    gradients[point * dimension_ + parameter] =
        slope(first, loglike[0] - centre, second, loglike[point_size_] - centre);
    loglike += 2 * point_size_;
  }
  account.differences.clear();
}

}  // namespace ergode::core
