// Learns a metric from draws and their gradients, by solving Σ Cov(g) Σ = Cov(y). On a normal posterior the
// gradient is linear in the draw, so the answer is exact however poorly the draws have mixed.
//
// This is nutpie's metric: Seyboldt, Carlson and Carpenter (2026), "Preconditioning Hamiltonian Monte Carlo
// by minimizing Fisher divergence".
#pragma once

#include <kit/hamiltonian/metric.hpp>
#include <span>
#include <vector>

namespace ergode::kit {

enum class MetricKind { automatic, diagonal, low_rank, dense, fixed };

/// Beyond this many parameters, only a request gets a dense metric: memory then stays linear.
inline constexpr std::size_t largest_automatic_dense = 300;

/// Draws and gradients, row by row, each less the mean of its group.
struct CentredDraws {
  std::size_t dimension = 0, groups = 0;
  std::vector<double> positions, gradients;

  std::size_t rows() const { return positions.size() / dimension; }
  /// Centres the rows from `first` on, which form a group.
  void close_group(std::size_t first);
  void append(const CentredDraws& other);
};

/// How far whitened draws are from being minus their gradients. If the posterior is normal and has variances
/// λ in the metric's coordinates, this is about the sum of λ + 1/λ - 2.
double misfit(const Metric& metric, const CentredDraws& sample);

/// The factor by which the metric's variance is out along its worst direction. One slow direction among
/// thousands hardly shows in `misfit`, yet it sets the pace of the chain.
double worst_misfit(const Metric& metric, const CentredDraws& sample);

/// No width exceeds both `widest` and the draws' own spread. Where the draws say nothing, `old` stands.
struct MetricLimits {
  std::span<const double> old, widest;
};

/// `kind` is diagonal, low_rank or dense.
Metric fit_metric(const CentredDraws& sample, MetricKind kind, MetricLimits limits);

struct MetricTrial {
  MetricKind kind;
  double misfit;  // on the test draws
};

/// Fits to `training` and judges on `test`. For MetricKind::automatic it finds the cheapest kind that no
/// other clearly beats.
MetricTrial try_metric(const CentredDraws& training, const CentredDraws& test, MetricKind kind,
                       MetricLimits limits);

}  // namespace ergode::kit
