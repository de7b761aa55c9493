#include <Eigen/Core>
#include <algorithm>
#include <functional>
#include <kit/hamiltonian/metric_fit.hpp>
#include <kit/linalg/symmetric_eigen.hpp>

namespace ergode::kit {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double least_stretch = 2;  // in variance, for a direction to enter a low-rank metric
// With more parameters than a dense metric is tried for:
constexpr std::size_t most_directions = 32;
constexpr Index most_rows = 128;

/// The degrees of freedom below which only the scales are fitted.
constexpr Index min_freedom = 4;
/// Relative to the data: an eigenvalue that is only rounding, and a ridge that keeps the matrices invertible.
constexpr double rank_tolerance = 1e-10, relative_ridge = 1e-11;
/// Enough to find the worst direction when it stands out, and only then does it matter.
constexpr int power_iterations = 12;
/// A costlier kind of metric must lower the misfit by more than noise would: against a diagonal one, to a
/// share of it less the least gain; a dense one against a low-rank one, by that gain and more for each
/// dimension.
constexpr double share_to_beat_diagonal = 0.98, least_gain = 0.1, dense_gain_per_dimension = 0.02;

struct Eigenpairs {
  explicit Eigenpairs(const MatrixXd& matrix) {
    const Index order = matrix.rows();
    const Eigendecomposition found =
        symmetric_eigen({matrix.data(), static_cast<std::size_t>(matrix.size())}, order);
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

/// By parameter.
std::vector<double> scatter(const std::vector<double>& rows, std::size_t dimension) {
  std::vector<double> sums(dimension);
  for (std::size_t at = 0; at < rows.size(); at += dimension)
    for (std::size_t i = 0; i < dimension; ++i) sums[i] += rows[at + i] * rows[at + i];
  return sums;
}

std::vector<double> widest_allowed(const CentredDraws& sample, MetricLimits limits) {
  std::vector<double> widest = scatter(sample.positions, sample.dimension);
  for (std::size_t i = 0; i < widest.size(); ++i)
    widest[i] =
        std::max(limits.widest[i], std::sqrt(widest[i] / static_cast<double>(sample.rows() - sample.groups)));
  return widest;
}

std::vector<double> fit_scales(const CentredDraws& sample, MetricLimits limits) {
  const std::vector<double> of_position = scatter(sample.positions, sample.dimension);
  const std::vector<double> of_gradient = scatter(sample.gradients, sample.dimension);
  std::vector<double> scales = widest_allowed(sample, limits);
  for (std::size_t i = 0; i < scales.size(); ++i) {
    const double scale = std::sqrt(std::sqrt(of_position[i]) / std::sqrt(of_gradient[i]));
    scales[i] = scale > 0 ? std::min(scale, scales[i]) : limits.old[i];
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

/// At most `most` orthonormal columns: the principal directions of `columns`.
MatrixXd principal_directions(const MatrixXd& columns, Index most) {
  const Eigenpairs pairs(gram(columns));
  const Index rank =
      std::min(most, (pairs.values.array() > rank_tolerance * pairs.values.maxCoeff()).count());
  return times(columns, pairs.vectors.rightCols(rank) *
                            pairs.values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal());
}

/// The median of the largest `rank` squared singular values.
double typical_scatter(const MatrixXd& columns, Index rank) {
  return Eigenpairs(gram(columns)).values[columns.cols() - 1 - rank / 2];
}

Shape fit_shape(const CentredDraws& sample, MetricLimits limits, bool every_row) {
  Shape shape{fit_scales(sample, limits)};
  const auto dimension = static_cast<Index>(sample.dimension);
  const auto all_rows = static_cast<Index>(sample.rows());
  const Index rows = every_row ? all_rows : std::min(all_rows, most_rows);
  const Index freedom = std::min(rows, all_rows - static_cast<Index>(sample.groups));
  if (freedom < min_freedom || dimension < 2) return shape;

  Eigen::Map<VectorXd> scales(shape.scales.data(), dimension);
  MatrixXd y(dimension, rows), g(dimension, rows);
  for (Index k = 0; k < rows; ++k) {
    const Index at = k * all_rows / rows * dimension;
    y.col(k) = Eigen::Map<const VectorXd>(&sample.positions[at], dimension).cwiseQuotient(scales);
    g.col(k) = Eigen::Map<const VectorXd>(&sample.gradients[at], dimension).cwiseProduct(scales);
  }

  // Too few draws cannot fix every direction. Then give the typical one unit width, so that y + g vanishes
  // along it: what is left of y + g points along the directions that differ.
  const bool few = freedom < dimension + 2;
  double unit = 1;
  MatrixXd basis;
  if (few) {
    const Index rank = std::min(freedom, dimension);
    unit = std::sqrt(std::sqrt(typical_scatter(y, rank) / typical_scatter(g, rank)));
    if (!(unit > 0 && std::isfinite(unit))) return shape;
    y /= unit;
    g *= unit;
    basis = principal_directions(y + g, freedom / 2);
    y = times(basis.transpose(), y);
    g = times(basis.transpose(), g);
  }
  const double ridge = relative_ridge * y.norm() * g.norm() / static_cast<double>(y.rows());
  if (!(ridge > 0 && std::isfinite(ridge))) return shape;
  const Eigenpairs pairs(geometric_mean(outer(y), outer(g), ridge));
  if (!(pairs.values[0] > 0) || !pairs.vectors.allFinite()) return shape;
  const double typical = few ? 1 : pairs.values[pairs.values.size() / 2];
  shape.directions = few ? times(basis, pairs.vectors) : pairs.vectors;
  shape.variances = pairs.values / typical;
  scales *= unit * std::sqrt(typical);
  const std::vector<double> widest = widest_allowed(sample, limits);
  for (Index k = 0; k < shape.variances.size(); ++k) {
    double share = 0;  // of a unit step along this direction, as a share of the most that is allowed
    for (Index i = 0; i < dimension; ++i)
      share = std::max(share, std::abs(shape.directions(i, k)) * scales[i] / widest[i]);
    shape.variances[k] = std::min(shape.variances[k], std::max(1.0, 1 / (share * share)));
  }
  return shape;
}

CentredDraws whitened(CentredDraws sample, const Metric& metric) {
  for (std::size_t at = 0; at < sample.positions.size(); at += sample.dimension) {
    metric.whiten(std::span(sample.positions).subspan(at, sample.dimension));
    metric.whiten_gradient(std::span(sample.gradients).subspan(at, sample.dimension));
  }
  return sample;
}

}  // namespace

void CentredDraws::close_group(std::size_t first) {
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

void CentredDraws::append(const CentredDraws& other) {
  groups += other.groups;
  positions.insert(positions.end(), other.positions.begin(), other.positions.end());
  gradients.insert(gradients.end(), other.gradients.begin(), other.gradients.end());
}

double misfit(const Metric& metric, const CentredDraws& sample) {
  const CentredDraws white = whitened(sample, metric);
  const double opposition = -dot(white.positions, white.gradients);
  if (!(opposition > 0)) return HUGE_VAL;
  const double sizes =
      std::sqrt(sum_of_squares(white.positions)) * std::sqrt(sum_of_squares(white.gradients));
  return 2 * static_cast<double>(sample.dimension) * (sizes / opposition - 1);
}

double worst_misfit(const Metric& metric, const CentredDraws& sample) {
  const CentredDraws white = whitened(sample, metric);
  // The metric's overall size does not matter, since the step size makes up for it.
  const double balance = std::sqrt(sum_of_squares(white.positions) / sum_of_squares(white.gradients));
  std::vector<double> residuals = white.positions, along(sample.rows(), 1), direction(sample.dimension);
  for (std::size_t at = 0; at < residuals.size(); ++at) residuals[at] += balance * white.gradients[at];
  along[0] = 0;  // the rows add up to zero
  for (int iteration = 0; iteration < power_iterations; ++iteration) {
    const double norm = std::sqrt(sum_of_squares(along));
    if (!(norm > 0)) return 1;
    std::ranges::fill(direction, 0);
    for (std::size_t row = 0; row < along.size(); ++row)
      for (std::size_t i = 0; i < direction.size(); ++i)
        direction[i] += along[row] / norm * residuals[row * direction.size() + i];
    multiply(residuals, direction, along);
  }
  multiply(white.positions, direction, along);
  const double of_position = sum_of_squares(along);
  multiply(white.gradients, direction, along);
  const double ratio = std::sqrt(of_position / sum_of_squares(along)) / balance;
  return std::max(ratio, 1 / ratio);
}

Metric fit_metric(const CentredDraws& sample, MetricKind kind, MetricLimits limits) {
  if (kind == MetricKind::dense) return fit_shape(sample, limits, true).dense();
  if (kind == MetricKind::diagonal) return Metric(fit_scales(sample, limits));
  return fit_shape(sample, limits, sample.dimension <= largest_automatic_dense).low_rank();
}

MetricTrial try_metric(const CentredDraws& training, const CentredDraws& test, MetricKind kind,
                       MetricLimits limits) {
  if (kind != MetricKind::automatic) return {kind, misfit(fit_metric(training, kind, limits), test)};

  const MetricTrial diagonal{MetricKind::diagonal, misfit(Metric(fit_scales(training, limits)), test)};
  const double to_beat = share_to_beat_diagonal * diagonal.misfit - least_gain;
  if (to_beat <= 0) return diagonal;

  const bool small = training.dimension <= largest_automatic_dense;
  const Shape shape = fit_shape(training, limits, small);
  const Metric low_rank = shape.low_rank();
  MetricTrial best{MetricKind::low_rank, misfit(low_rank, test)};
  if (small) {
    // From a rank of d/4 on, a dense metric is also the quicker to apply.
    const auto dimension = static_cast<double>(training.dimension);
    const bool dense_is_quicker = 4 * low_rank.rank() >= training.dimension;
    const double margin = dense_is_quicker ? 0 : dense_gain_per_dimension * dimension + least_gain;
    if (const double dense = misfit(shape.dense(), test); dense <= best.misfit - margin)
      best = {MetricKind::dense, dense};
  }
  return best.misfit < to_beat ? best : diagonal;
}

}  // namespace ergode::kit
