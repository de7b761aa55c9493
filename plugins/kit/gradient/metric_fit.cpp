#include <Eigen/Core>
#include <algorithm>
#include <functional>
#include <kit/gradient/metric_fit.hpp>
#include <kit/gradient/symmetric_eigen.hpp>

namespace ergode::kit {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double least_stretch = 2;  // in variance, for a direction to enter a low-rank metric
// With more parameters than a dense metric is tried for:
constexpr std::size_t most_directions = 32;
constexpr Index most_rows = 128;

struct Eigenpairs {
  explicit Eigenpairs(const MatrixXd& matrix) {
    const Index order = matrix.rows();
    const Spectrum found = symmetric_eigen({matrix.data(), static_cast<std::size_t>(matrix.size())}, order);
    values = Eigen::Map<const VectorXd>(found.values.data(), order);
    vectors = Eigen::Map<const MatrixXd>(found.vectors.data(), order, order);
  }
  VectorXd values;
  MatrixXd vectors;
};

// Every product goes through here, so that Eigen instantiates one kernel.
MatrixXd times(const MatrixXd& a, const MatrixXd& b) { return a * b; }
MatrixXd outer(const MatrixXd& a) { return times(a, a.transpose()); }
MatrixXd gram(const MatrixXd& a) { return times(a.transpose(), a); }

std::vector<double> fit_scales(const Deviations& sample, MetricLimits limits) {
  const std::size_t dimension = sample.dimension;
  std::vector<double> scales(limits.old.begin(), limits.old.end()), of_position(dimension),
      of_gradient(dimension);
  for (std::size_t at = 0; at < sample.positions.size(); at += dimension) {
    for (std::size_t i = 0; i < dimension; ++i) {
      of_position[i] += sample.positions[at + i] * sample.positions[at + i];
      of_gradient[i] += sample.gradients[at + i] * sample.gradients[at + i];
    }
  }
  for (std::size_t i = 0; i < dimension; ++i) {
    const double spread = std::sqrt(of_position[i] / static_cast<double>(sample.rows() - sample.groups));
    const double scale = std::sqrt(std::sqrt(of_position[i]) / std::sqrt(of_gradient[i]));
    if (scale > 0) scales[i] = std::min(scale, std::max(spread, limits.widest[i]));
  }
  return scales;
}

/// A covariance diag(scales) (I + directions (variances - I) directionsᵀ) diag(scales).
struct Shape {
  std::vector<double> scales;
  MatrixXd directions;
  VectorXd variances;

  Metric low_rank() const {
    const auto stretch = [&](Index k) { return std::max(variances[k], 1 / variances[k]); };
    std::vector<Index> kept;
    for (Index k = 0; k < variances.size(); ++k)
      if (stretch(k) > least_stretch) kept.push_back(k);
    std::ranges::stable_sort(kept, std::greater(), stretch);
    if (scales.size() > largest_automatic_dense) kept.resize(std::min(kept.size(), most_directions));
    std::vector<double> rows, along;
    for (const Index k : kept) {
      rows.insert(rows.end(), &directions(0, k), &directions(0, k) + scales.size());
      along.push_back(variances[k]);
    }
    return Metric::low_rank(scales, std::move(rows), along);
  }

  Metric dense() const {
    if (variances.size() == 0) return Metric(scales);
    const MatrixXd weighted = directions * (variances.array() - 1).matrix().asDiagonal();
    MatrixXd shape = times(weighted, directions.transpose());
    shape.diagonal().array() += 1;
    std::optional<Metric> metric =
        Metric::dense({shape.data(), scales.size() * scales.size()}, scales.size());
    if (!metric) return low_rank();
    for (std::size_t i = 0; i < scales.size(); ++i) metric->rescale(i, scales[i]);
    return *std::move(metric);
  }
};

/// The Σ for which Σ of_gradient Σ = of_position, after adding `ridge` to both.
MatrixXd geometric_mean(MatrixXd of_position, const MatrixXd& of_gradient, double ridge) {
  of_position.diagonal().array() += ridge;
  const Eigenpairs gradient(of_gradient);
  const VectorXd roots = (gradient.values.array().max(0) + ridge).sqrt();
  const MatrixXd root = gradient.vectors * roots.asDiagonal();
  const Eigenpairs middle(times(root.transpose(), times(of_position, root)));
  const VectorXd fourth_roots = middle.values.array().max(ridge * ridge).sqrt().sqrt();
  return outer(times(gradient.vectors * roots.cwiseInverse().asDiagonal(),
                     middle.vectors * fourth_roots.asDiagonal()));
}

/// Orthonormal columns that span those of a and b.
MatrixXd common_span(const MatrixXd& a, const MatrixXd& b) {
  MatrixXd both(a.rows(), a.cols() + b.cols());
  both.leftCols(a.cols()) = a;
  both.rightCols(b.cols()) = b;
  const Eigenpairs pairs(gram(both));
  const Index rank = std::max<Index>(1, (pairs.values.array() > 1e-10 * pairs.values.maxCoeff()).count());
  return times(
      both, pairs.vectors.rightCols(rank) * pairs.values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal());
}

/// The median of the largest `rank` squared singular values.
double typical_scatter(const MatrixXd& columns, Index rank) {
  return Eigenpairs(gram(columns)).values[columns.cols() - 1 - rank / 2];
}

Shape fit_shape(const Deviations& sample, MetricLimits limits, bool every_row) {
  Shape shape{fit_scales(sample, limits)};
  const auto dimension = static_cast<Index>(sample.dimension);
  const auto all_rows = static_cast<Index>(sample.rows());
  const Index rows = every_row ? all_rows : std::min(all_rows, most_rows);
  const Index freedom = std::min(rows, all_rows - static_cast<Index>(sample.groups));
  if (freedom < 4 || dimension < 2) return shape;

  Eigen::Map<VectorXd> scales(shape.scales.data(), dimension);
  MatrixXd y(dimension, rows), g(dimension, rows);
  for (Index k = 0; k < rows; ++k) {
    const Index at = k * all_rows / rows * dimension;
    y.col(k) = Eigen::Map<const VectorXd>(&sample.positions[at], dimension).cwiseQuotient(scales);
    g.col(k) = Eigen::Map<const VectorXd>(&sample.gradients[at], dimension).cwiseProduct(scales);
  }

  // With too few draws the ridge decides the rest of the space, so give that the typical direction's width.
  const bool underdetermined = freedom < dimension + 2;
  double unit = 1, ridge = 1e-11 * y.norm() * g.norm() / static_cast<double>(dimension);
  if (underdetermined) {
    const Index rank = std::min(freedom, dimension);
    const double of_y = typical_scatter(y, rank), of_g = typical_scatter(g, rank);
    unit = std::sqrt(std::sqrt(of_y / of_g));
    ridge = 1e-4 * std::sqrt(of_y * of_g);
    y /= unit;
    g *= unit;
  }
  if (!(ridge > 0 && std::isfinite(ridge) && unit > 0)) return shape;

  MatrixXd basis;
  if (2 * rows < dimension) {
    basis = common_span(y, g);
    y = times(basis.transpose(), y);
    g = times(basis.transpose(), g);
  }
  const Eigenpairs pairs(geometric_mean(outer(y), outer(g), ridge));
  if (!(pairs.values[0] > 0) || !pairs.vectors.allFinite()) return shape;
  const double typical = pairs.values[pairs.values.size() / 2];
  shape.directions = basis.size() > 0 ? times(basis, pairs.vectors) : pairs.vectors;
  shape.variances = pairs.values / typical;
  scales *= unit * std::sqrt(typical);
  return shape;
}

}  // namespace

void Deviations::close_group(std::size_t first) {
  const std::size_t count = rows() - first;
  if (count == 0) return;
  ++groups;
  for (std::vector<double>* table : {&positions, &gradients}) {
    // Relative to the first row, so that a constant leaves exact zeros.
    const std::span<double> group = std::span(*table).subspan(first * dimension);
    const std::vector<double> origin(group.begin(), group.begin() + static_cast<std::ptrdiff_t>(dimension));
    std::vector<double> total(dimension);
    for (std::size_t at = 0; at < group.size(); at += dimension)
      for (std::size_t i = 0; i < dimension; ++i) total[i] += group[at + i] -= origin[i];
    for (std::size_t at = 0; at < group.size(); at += dimension)
      for (std::size_t i = 0; i < dimension; ++i) group[at + i] -= total[i] / static_cast<double>(count);
  }
}

void Deviations::append(const Deviations& other) {
  groups += other.groups;
  positions.insert(positions.end(), other.positions.begin(), other.positions.end());
  gradients.insert(gradients.end(), other.gradients.begin(), other.gradients.end());
}

double misfit(const Metric& metric, const Deviations& sample) {
  const std::size_t dimension = sample.dimension;
  std::vector<double> z(dimension), force(dimension);
  double of_z = 0, of_force = 0, opposition = 0;
  for (std::size_t at = 0; at < sample.positions.size(); at += dimension) {
    std::copy_n(&sample.positions[at], dimension, z.begin());
    std::copy_n(&sample.gradients[at], dimension, force.begin());
    metric.whiten(z);
    metric.whiten_gradient(force);
    of_z += sum_of_squares(z);
    of_force += sum_of_squares(force);
    opposition -= dot(z, force);
  }
  if (!(opposition > 0)) return HUGE_VAL;
  return 2 * static_cast<double>(dimension) * (std::sqrt(of_z) * std::sqrt(of_force) / opposition - 1);
}

Metric fit_metric(const Deviations& sample, MetricKind kind, MetricLimits limits) {
  if (kind == MetricKind::dense) return fit_shape(sample, limits, true).dense();
  if (kind == MetricKind::diagonal) return Metric(fit_scales(sample, limits));
  return fit_shape(sample, limits, sample.dimension <= largest_automatic_dense).low_rank();
}

MetricTrial try_metric(const Deviations& training, const Deviations& test, MetricKind kind,
                       MetricLimits limits) {
  if (kind != MetricKind::automatic) return {kind, misfit(fit_metric(training, kind, limits), test)};

  const MetricTrial diagonal{MetricKind::diagonal, misfit(Metric(fit_scales(training, limits)), test)};
  const double to_beat = 0.98 * diagonal.misfit - 0.1;
  if (to_beat <= 0) return diagonal;

  const bool small = training.dimension <= largest_automatic_dense;
  const Shape shape = fit_shape(training, limits, small);
  const Metric low_rank = shape.low_rank();
  MetricTrial best{MetricKind::low_rank, misfit(low_rank, test)};
  if (small) {
    // From a rank of d/4 on, a dense metric is also the quicker to apply.
    const auto dimension = static_cast<double>(training.dimension);
    const double margin = 4 * low_rank.rank() >= training.dimension ? 0 : 0.02 * dimension + 0.1;
    if (const double dense = misfit(shape.dense(), test); dense <= best.misfit - margin)
      best = {MetricKind::dense, dense};
  }
  return best.misfit < to_beat ? best : diagonal;
}

}  // namespace ergode::kit
