// The Friedmann equation on a grid of redshifts, its integral, and the derivatives of both.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

namespace cosmology {

/// Today's densities, with dark energy making up the rest, and its equation of state w + wa (1 - a).
struct Contents {
  double matter = 0, radiation = 0, curvature = 0, w = 0, wa = 0;

  double dark_energy() const { return 1 - matter - radiation - curvature; }
  bool is_lambda() const { return w == -1 && wa == 0; }
};

/// Works on *nodes*: the output grid, with more between its points where those are too far apart for the
/// quadrature, and two more past each end so that one centred rule serves every interval.
class Expansion {
 public:
  static constexpr double widest_step = 0.02;  // in z, or in ln(1 + z)

  Expansion(double zmax, std::size_t points, bool logarithmic) : points_(points) {
    const double end = logarithmic ? std::log1p(zmax) : zmax;
    const auto intervals = static_cast<double>(points - 1);
    stride_ = static_cast<std::size_t>(std::ceil(end / intervals / widest_step * (1 - 1e-9)));
    const auto steps = static_cast<double>(stride_) * intervals;
    for (std::size_t i = 0; i <= node_of(points - 1) + margin; ++i) {
      const double t = end * (static_cast<double>(i) - margin) / steps;
      const double z = i == node_of(points - 1) ? zmax : logarithmic ? std::expm1(t) : t;
      z_.push_back(z);
      log_growth_.push_back(std::log1p(z));
      one_minus_a_.push_back(z / (1 + z));
      weight_.push_back(end / steps * (logarithmic ? 1 + z : 1));
    }
  }

  std::size_t points() const { return points_; }
  std::size_t nodes() const { return z_.size(); }
  std::size_t node_of(std::size_t point) const { return margin + point * stride_; }
  double redshift(std::size_t point) const { return z_[node_of(point)]; }

  /// By node, but for `distance`, which is by point.
  struct Solution {
    std::span<double> dark;      // dark energy's density over today's
    std::span<double> rate;      // H / H0
    std::span<double> distance;  // comoving, in units of c / H0
    std::span<double> work;
  };

  /// False if the expansion stops somewhere on the grid.
  bool solve(const Contents& contents, const Solution& solution) const {
    const Contents c = contents;  // a copy, which the stores below cannot alias
    const auto [dark, rate, distance, integrand] = solution;
    if (c.is_lambda()) {
      std::ranges::fill(dark, 1.0);
    } else {
      for (std::size_t i = 0; i < nodes(); ++i)
        dark[i] = std::exp(3 * ((1 + c.w + c.wa) * log_growth_[i] - c.wa * one_minus_a_[i]));
    }
    for (std::size_t i = 0; i < nodes(); ++i) {
      const double g = 1 + z_[i];
      rate[i] =
          std::sqrt(g * g * (c.curvature + g * (c.matter + g * c.radiation)) + c.dark_energy() * dark[i]);
    }
    for (std::size_t i = 0; i < nodes(); ++i) integrand[i] = weight_[i] / rate[i];
    // In place: the integral over each step lands `margin` nodes before the step's start.
    for (std::size_t i = 0; i + rule.size() <= nodes(); ++i) {
      const double* f = &integrand[i];
      integrand[i] = rule[0] * (f[0] + f[5]) + rule[1] * (f[1] + f[4]) + rule[2] * (f[2] + f[3]);
    }
    double total = distance[0] = 0;
    if (stride_ == 1) {
      for (std::size_t point = 1; point < points_; ++point) distance[point] = total += integrand[point - 1];
    } else {
      for (std::size_t step = 0; step < stride_ * (points_ - 1); ++step)
        distance[step / stride_ + 1] = total += integrand[step];
    }
    return std::isfinite(total);
  }

  /// The derivatives by the contents, from those by the rate at each node (which this overwrites) and by the
  /// distance at each point.
  Contents pull_back(const Contents& contents, const Solution& solution, std::span<double> by_rate,
                     std::span<const double> by_distance) const {
    const std::span<double> by_step = solution.work;  // step s is at s + margin
    std::ranges::fill(by_step, 0.0);
    double beyond = 0;
    for (std::size_t point = points_ - 1; point > 0; --point)
      std::fill_n(&by_step[node_of(point - 1)], stride_, beyond += by_distance[point]);
    for (std::size_t k = 0; k < rule.size(); ++k)
      for (std::size_t i = k; i + rule.size() <= nodes() + k; ++i)
        by_rate[i] -= rule[k] * by_step[i - k + margin] * weight_[i] / (solution.rate[i] * solution.rate[i]);

    Contents by;
    for (std::size_t i = 0; i < nodes(); ++i) {
      const double by_square = 0.5 * by_rate[i] / solution.rate[i], g = 1 + z_[i], dark = solution.dark[i];
      by.curvature += by_square * (g * g - dark);
      by.matter += by_square * (g * g * g - dark);
      by.radiation += by_square * (g * g * g * g - dark);
      by.w += by_square * dark * log_growth_[i];
      by.wa += by_square * dark * (log_growth_[i] - one_minus_a_[i]);
    }
    by.w *= 3 * contents.dark_energy();
    by.wa *= 3 * contents.dark_energy();
    return by;
  }

 private:
  static constexpr std::size_t margin = 2;
  /// The integral over the middle step of the quintic through six nodes.
  static constexpr std::array<double, 6> rule = {11 / 1440.0,  -93 / 1440.0, 802 / 1440.0,
                                                 802 / 1440.0, -93 / 1440.0, 11 / 1440.0};

  std::size_t points_, stride_;
  std::vector<double> z_, log_growth_, one_minus_a_;
  std::vector<double> weight_;  // dz per step
};

/// The transverse comoving distance for one along the line of sight, both in units of c / H0.
inline double transverse(double distance, double curvature) {
  if (curvature == 0) return distance;
  const double root = std::sqrt(std::abs(curvature));
  return (curvature > 0 ? std::sinh(root * distance) : std::sin(root * distance)) / root;
}

/// The derivatives of `transverse`, by the distance and by the curvature.
inline std::array<double, 2> transverse_slopes(double distance, double curvature) {
  const double u = curvature * distance * distance, cube = distance * distance * distance;
  if (std::abs(u) < 1e-3)  // the closed form cancels here
    return {1 + u * (1 / 2.0 + u * (1 / 24.0 + u / 720)), cube * (1 / 6.0 + u * (1 / 60.0 + u / 1680))};
  const double slope = u > 0 ? std::cosh(std::sqrt(u)) : std::cos(std::sqrt(-u));
  return {slope, (slope * distance - transverse(distance, curvature)) / (2 * curvature)};
}

}  // namespace cosmology
