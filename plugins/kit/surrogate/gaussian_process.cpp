#include <cmath>
#include <kit/surrogate/gaussian_process.hpp>
#include <kit/surrogate/rprop.hpp>

namespace ergode::surrogate {
namespace {

/// The first guess: the logs of the variances, then the squared inverse lengths (which are divided by d),
/// then the size of the free directions.
constexpr double first_log_amplitude = 1;
constexpr double first_log_correction = 2;
constexpr double first_log_noise = -3;
constexpr double first_log_deep_noise = -6;
constexpr double first_isotropic_weight = 0.1;
constexpr double first_axis_weight = 0.05;
constexpr double first_direction_size = 0.05;
/// The metric's free directions. Each adds d hyperparameters, so there are fewer in many dimensions.
constexpr int max_low_dimension = 12;
constexpr int low_dimension_directions = 4;
constexpr int high_dimension_directions = 2;
/// The limits of the search for the hyperparameters.
constexpr double max_direction_entry = 2;
constexpr double min_log_amplitude = -6;
constexpr double max_log_amplitude = 14;
constexpr double max_log_noise = 2;
constexpr double min_log_weight = -12;
constexpr double max_log_isotropic_weight = 1;
constexpr double max_log_axis_weight = 3;
/// An error of a hundredth in the log-likelihood costs nothing, and fitting closer harms the conditioning.
constexpr double min_noise_sd = 0.01;
/// The log-variance of the noise that grows with depth may be this much lower.
constexpr double deep_noise_allowance = 4;
/// Rprop's first steps: in the logarithms, and in the free directions (divided by √d).
constexpr double log_step = 0.4;
constexpr double direction_step = 0.03;
/// The floor of the kernel's exponent, which keeps its products from underflowing.
constexpr double min_exponent = -60;
/// The share that is added to the covariance's diagonal, against rounding.
constexpr double jitter = 1e-12;
/// Per dimension: the precision of the normal prior on the free directions' entries.
constexpr double direction_precision = 4;
/// Keeps the scale of the values positive.
constexpr double min_unit = 1e-9;
/// The first search has no earlier result to start from, so it is this many times as long.
constexpr int cold_start_factor = 2;

/// The hyperparameters: logarithms of variances and of squared inverse lengths, one more for each
/// parameter's axis, and last the free directions.
enum Slot : Index { constant, linear, square, correction, noise, deep_noise, isotropic, first_axis };

Index direction_count(Index dimension) {
  return dimension <= max_low_dimension ? std::min<Index>(dimension, low_dimension_directions)
                                        : high_dimension_directions;
}

auto directions(const ArrayXd& parameters, Index dimension) {
  return Eigen::Map<const MatrixXd>(parameters.data() + first_axis + dimension, direction_count(dimension),
                                    dimension);
}

MatrixXd metric_of(const ArrayXd& parameters, const MatrixXd& axes) {
  const Index d = axes.rows();
  const MatrixXd free = directions(parameters, d);
  const MatrixXd weighted = parameters.segment(first_axis, d).exp().matrix().asDiagonal() * axes;
  MatrixXd metric = cross_product(axes, weighted) + cross_product(free, free);
  metric.diagonal().array() += std::exp(parameters[isotropic]);
  return metric;
}

ArrayXd first_guess(Index d) {
  const auto size = static_cast<double>(d);
  ArrayXd parameters(first_axis + d + direction_count(d) * d);
  parameters.head(first_axis) << first_log_amplitude, first_log_amplitude, first_log_amplitude,
      first_log_correction, first_log_noise, first_log_deep_noise, std::log(first_isotropic_weight / size);
  parameters.segment(first_axis, d) = std::log(first_axis_weight / size);
  // Any small, uneven numbers serve: zero is a saddle point.
  for (Index i = first_axis + d; i < parameters.size(); ++i)
    parameters[i] = first_direction_size * std::sin(static_cast<double>(i * i)) / std::sqrt(size);
  return parameters;
}

SearchBox search_box(Index d, Index count, double unit) {
  SearchBox box{ArrayXd::Constant(count, -max_direction_entry), ArrayXd::Constant(count, max_direction_entry),
                ArrayXd::Constant(count, direction_step / std::sqrt(static_cast<double>(d)))};
  box.lower.head(noise) = min_log_amplitude;
  box.upper.head(noise) = max_log_amplitude;
  box.upper[noise] = box.upper[deep_noise] = max_log_noise;
  box.lower[isotropic] = min_log_weight;
  box.upper[isotropic] = max_log_isotropic_weight;
  box.lower.segment(first_axis, d) = min_log_weight;
  box.upper.segment(first_axis, d) = max_log_axis_weight;
  box.lower[noise] = std::min(2 * std::log(min_noise_sd / unit), 0.0);
  box.lower[deep_noise] = box.lower[noise] - deep_noise_allowance;
  box.first_step.head(first_axis + d) = log_step;
  return box;
}

/// The covariance of the data under one choice of hyperparameters, factorised.
struct Covariance {
  Covariance(const RegressionData& data, const ArrayXd& parameters, const MatrixXd& axes, double unit,
             bool keep_parts)
      : metric(metric_of(parameters, axes)),
        variance(parameters.head(isotropic).exp()),
        even_noise(variance[noise] * data.link_slope.square()),
        depth_noise(variance[deep_noise] * (data.link_slope * data.depth.square()).square()) {
    const MatrixXd columns = data.z.transpose();
    const Index n = data.z.rows();
    factor = product(product(data.z, metric), columns);
    inner_product = product(data.z / static_cast<double>(data.z.cols()), columns);
    half_norms = 0.5 * factor.diagonal();
    if (keep_parts) envelope.resize(n, n);
    ArrayXd decay(n);
    for (Index j = 0; j < n; ++j) {
      const auto t = inner_product.col(j).tail(n - j).array();
      auto column = factor.col(j).tail(n - j).array();
      auto e = decay.head(n - j);
      e = (column - half_norms.tail(n - j) - half_norms[j]).max(min_exponent).exp();
      if (keep_parts) envelope.col(j).tail(n - j) = e;
      column = e * (variance[constant] + t * (variance[linear] + t * variance[square])) +
               variance[correction] * (1 + t).square();
    }
    factor.diagonal().array() *= 1 + jitter;
    factor.diagonal().array() += even_noise + depth_noise + (data.extra_noise / unit).square();
    valid = factorise(factor);
  }

  MatrixXd metric, factor, inner_product, envelope;
  ArrayXd variance, even_noise, depth_noise, half_norms;
  bool valid = false;
};

/// The log marginal likelihood, with a normal prior on the free directions, divided by the number of
/// responses.
double log_marginal_likelihood(const RegressionData& data, const MatrixXd& values, const MatrixXd& axes,
                               double unit, const ArrayXd& parameters, ArrayXd& gradient) {
  const Covariance k(data, parameters, axes, unit, true);
  if (!k.valid) return -std::numeric_limits<double>::infinity();
  const Index n = data.z.rows(), d = data.z.cols();
  const auto responses = static_cast<double>(values.cols());
  MatrixXd alpha(n, values.cols());
  double misfit = 0;
  for (Index r = 0; r < values.cols(); ++r) {
    const VectorXd y = values.col(r) / (unit * std::sqrt(responses)), solved = solve(k.factor, y);
    alpha.col(r) = solved;
    misfit += y.dot(solved);
  }

  // The derivative by any hyperparameter is ½ Σ (ααᵀ - K⁻¹) ∘ dK. Only the lower triangle is visited.
  MatrixXd w = invert_from_factor(k.factor);
  const ArrayXd on_diagonal = 0.5 * (alpha.array().square().rowwise().sum().eval() - w.diagonal().array());
  gradient.setZero();
  for (Index j = 0; j < n; ++j) {
    w.col(j).head(j).setZero();
    auto column = w.col(j).tail(n - j).array();
    const auto t = k.inner_product.col(j).tail(n - j).array();
    column = alpha(j, 0) * alpha.col(0).tail(n - j).array() - column;
    for (Index r = 1; r < alpha.cols(); ++r) column += alpha(j, r) * alpha.col(r).tail(n - j).array();
    column[0] /= 2;
    gradient[correction] += (column * (1 + t).square()).sum();
    column *= k.envelope.col(j).tail(n - j).array();
    gradient[constant] += column.sum();
    gradient[linear] += (column * t).sum();
    gradient[square] += (column * t.square()).sum();
    column *= k.variance[constant] + t * (k.variance[linear] + t * k.variance[square]);
  }
  gradient.head(noise) *= k.variance.head(noise);
  gradient[noise] = (on_diagonal * k.even_noise).sum();
  gradient[deep_noise] = (on_diagonal * k.depth_noise).sum();

  const VectorXd totals = w.rowwise().sum() + w.colwise().sum().transpose();
  const MatrixXd half = cross_product(data.z, product(w, data.z) - 0.5 * (totals.asDiagonal() * data.z));
  const MatrixXd by_metric = 0.5 * (half + half.transpose());
  gradient[isotropic] = std::exp(parameters[isotropic]) * by_metric.trace();
  gradient.segment(first_axis, d) = parameters.segment(first_axis, d).exp() *
                                    (product(axes, by_metric).array() * axes.array()).rowwise().sum();
  const MatrixXd free = directions(parameters, d);
  const double precision = direction_precision * static_cast<double>(d) / responses;
  const MatrixXd by_free = 2 * product(free, by_metric) - precision * free;
  gradient.tail(free.size()) = Eigen::Map<const ArrayXd>(by_free.data(), free.size());
  return -0.5 * misfit - k.factor.diagonal().array().log().sum() - 0.5 * precision * free.squaredNorm();
}

}  // namespace

RegressionData RegressionData::select(const std::vector<Index>& rows) const {
  return {select_rows(z, rows), select_rows(value, rows), select_rows(link_slope, rows),
          select_rows(depth, rows), select_rows(extra_noise, rows)};
}

void RegressionData::append(const RegressionData& more) {
  const auto extend = [](auto& rows, const auto& added) {
    rows.conservativeResize(rows.rows() + added.rows(), added.cols());
    rows.bottomRows(added.rows()) = added;
  };
  extend(z, more.z);
  extend(value, more.value);
  extend(link_slope, more.link_slope);
  extend(depth, more.depth);
  extend(extra_noise, more.extra_noise);
}

double PredictiveMean::operator()(const VectorXd& z, VectorXd& gradient) const {
  if (size() == 0) return 0;
  const double per_dimension = 1 / static_cast<double>(z.size());
  image_.noalias() = metric_ * z;
  envelope_.matrix().noalias() = centres_ * image_;
  inner_product_.matrix().noalias() = per_dimension * (centres_ * z);
  envelope_ = weights_ * (envelope_ - half_norms_ - 0.5 * z.dot(image_)).max(min_exponent).exp();
  terms_ = envelope_ * (amplitudes_[constant] +
                        inner_product_ * (amplitudes_[linear] + inner_product_ * amplitudes_[square]));
  term_slopes_ = envelope_ * (amplitudes_[linear] + 2 * amplitudes_[square] * inner_product_);
  const double value = terms_.sum();
  image_ = -value * z;
  image_.noalias() += centres_.transpose() * terms_;
  gradient.noalias() += metric_ * image_;
  gradient.noalias() += per_dimension * (centres_.transpose() * term_slopes_);
  return value;
}

VectorXd PredictiveMeans::operator()(const VectorXd& z, Index count) const {
  if (size() == 0) return VectorXd::Zero(count);
  const VectorXd image = metric_ * z;
  envelope_.matrix().noalias() = centres_ * image;
  inner_product_.matrix().noalias() = (1 / static_cast<double>(z.size())) * (centres_ * z);
  const ArrayXd& t = inner_product_;
  envelope_ = (envelope_ - half_norms_ - 0.5 * z.dot(image)).max(min_exponent).exp();
  local_ = envelope_ * (amplitudes_[constant] + t * (amplitudes_[linear] + t * amplitudes_[square]));
  terms_ = local_ + amplitudes_[correction] * (1 + t).square();
  return weights_.leftCols(count).transpose() * terms_;
}

VectorXd PredictiveMeans::pull_back(const VectorXd& z, const VectorXd& adjoint) const {
  if (size() == 0) return VectorXd::Zero(z.size());
  const ArrayXd& t = inner_product_;
  shares_.noalias() = weights_.leftCols(adjoint.size()) * adjoint;
  terms_ = shares_.array() * local_;
  VectorXd offset = -terms_.sum() * z;
  offset.noalias() += centres_.transpose() * terms_;
  terms_ = shares_.array() * (envelope_ * (amplitudes_[linear] + 2 * amplitudes_[square] * t) +
                              2 * amplitudes_[correction] * (1 + t));
  VectorXd gradient = metric_ * offset;
  gradient.noalias() += (1 / static_cast<double>(z.size())) * (centres_.transpose() * terms_);
  return gradient;
}

void GaussianProcess::tune(const RegressionData& data, const MatrixXd& axes, int iterations) {
  tune(data, data.value.matrix(), axes, iterations);
}

void GaussianProcess::tune(const RegressionData& data, const MatrixXd& values, const MatrixXd& axes,
                           int iterations) {
  const Index d = axes.rows();
  axes_ = axes;
  const ArrayXd first = values.col(0);
  unit_ = std::sqrt((first / data.link_slope / tolerance_at(data.depth)).square().mean()) + min_unit;
  if (parameters_.size() == 0) {
    parameters_ = first_guess(d);
    iterations *= cold_start_factor;
  }
  const auto objective = [&](const ArrayXd& parameters, ArrayXd& gradient) {
    return log_marginal_likelihood(data, values, axes_, unit_, parameters, gradient);
  };
  if (!std::isfinite(maximise(objective, parameters_, search_box(d, parameters_.size(), unit_), iterations)))
    parameters_ = first_guess(d);
}

PredictiveMean GaussianProcess::fit(const RegressionData& data, Quadratic& trend) const {
  const Covariance k(data, parameters_, axes_, unit_, false);
  PredictiveMean sum;
  if (!k.valid) return sum;
  sum.centres_ = data.z;
  sum.metric_ = k.metric;
  sum.weights_ = solve(k.factor, data.value);
  sum.half_norms_ = k.half_norms;
  sum.amplitudes_ = k.variance.head(correction);

  const auto d = static_cast<double>(data.z.cols());
  const VectorXd weights = k.variance[correction] * sum.weights_;
  trend.constant += weights.sum();
  trend.slope += (2 / d) * (data.z.transpose() * weights);
  trend.curvature += (2 / (d * d)) * cross_product(data.z, weights.asDiagonal() * data.z);
  return sum;
}

PredictiveMeans GaussianProcess::fit(const RegressionData& data, const MatrixXd& values) const {
  const Covariance k(data, parameters_, axes_, unit_, false);
  PredictiveMeans sums;
  if (!k.valid) return sums;
  sums.centres_ = data.z;
  sums.metric_ = k.metric;
  sums.weights_ = solve_columns(k.factor, values);
  sums.half_norms_ = k.half_norms;
  sums.amplitudes_ = k.variance.head(noise);
  return sums;
}

}  // namespace ergode::surrogate
