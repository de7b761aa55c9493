#include "kernel.hpp"

#include <cmath>

#include "rprop.hpp"

namespace ergode::surrogate {
namespace {

/// The hyperparameters: logarithms of variances and of squared inverse lengths, one more for each
/// parameter's axis, and last the free directions.
enum Slot : Index { flat, linear, square, correction, noise, deep_noise, isotropic, first_axis };

Index direction_count(Index dimension) { return dimension <= 12 ? std::min<Index>(dimension, 4) : 2; }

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
  parameters.head(first_axis) << 1, 1, 1, 2, -3, -6, std::log(0.1 / size);
  parameters.segment(first_axis, d) = std::log(0.05 / size);
  // Any small, uneven numbers serve: zero is a saddle point.
  for (Index i = first_axis + d; i < parameters.size(); ++i)
    parameters[i] = 0.05 * std::sin(static_cast<double>(i * i)) / std::sqrt(size);
  return parameters;
}

SearchBox search_box(Index d, Index count, double unit) {
  SearchBox box{ArrayXd::Constant(count, -2), ArrayXd::Constant(count, 2),
                ArrayXd::Constant(count, 0.03 / std::sqrt(static_cast<double>(d)))};
  // An error of a hundredth in the log-likelihood costs nothing, and fitting closer harms the conditioning.
  const double least_noise = std::min(2 * std::log(0.01 / unit), 0.0);
  box.lower.head(first_axis) << -6, -6, -6, -6, least_noise, least_noise - 4, -12;
  box.upper.head(first_axis) << 14, 14, 14, 14, 2, 2, 1;
  box.lower.segment(first_axis, d) = -12;
  box.upper.segment(first_axis, d) = 3;
  box.first_step.head(first_axis + d) = 0.4;
  return box;
}

/// The covariance of the data under one choice of hyperparameters, factorised.
struct Covariance {
  Covariance(const KernelData& data, const ArrayXd& parameters, const MatrixXd& axes, double unit,
             bool keep_parts)
      : metric(metric_of(parameters, axes)),
        variance(parameters.head(isotropic).exp()),
        even_noise(variance[noise] * data.stretch.square()),
        depth_noise(variance[deep_noise] * (data.stretch * data.depth.square()).square()) {
    const MatrixXd columns = data.z.transpose();
    const Index n = data.z.rows();
    factor = product(product(data.z, metric), columns);
    overlap = product(data.z / static_cast<double>(data.z.cols()), columns);
    half_norms = 0.5 * factor.diagonal();
    if (keep_parts) near.resize(n, n);
    ArrayXd decay(n);
    for (Index j = 0; j < n; ++j) {
      const auto t = overlap.col(j).tail(n - j).array();
      auto column = factor.col(j).tail(n - j).array();
      auto e = decay.head(n - j);
      e = (column - half_norms.tail(n - j) - half_norms[j]).max(-60).exp();
      if (keep_parts) near.col(j).tail(n - j) = e;
      column = e * (variance[flat] + t * (variance[linear] + t * variance[square])) +
               variance[correction] * (1 + t).square();
    }
    factor.diagonal().array() *= 1 + 1e-12;
    factor.diagonal().array() += even_noise + depth_noise + (data.slack / unit).square();
    valid = factorise(factor);
  }

  MatrixXd metric, factor, overlap, near;
  ArrayXd variance, even_noise, depth_noise, half_norms;
  bool valid = false;
};

/// The log marginal likelihood, with a normal prior on the free directions.
double evidence(const KernelData& data, const MatrixXd& axes, double unit, const ArrayXd& parameters,
                ArrayXd& gradient) {
  const Covariance k(data, parameters, axes, unit, true);
  if (!k.valid) return -std::numeric_limits<double>::infinity();
  const Index n = data.z.rows(), d = data.z.cols();
  const VectorXd y = data.value / unit, alpha = solve(k.factor, y);

  // The derivative by any hyperparameter is ½ Σ (ααᵀ - K⁻¹) ∘ dK. Only the lower triangle is visited.
  MatrixXd w = invert_from_factor(k.factor);
  const ArrayXd on_diagonal = 0.5 * (alpha.array().square() - w.diagonal().array());
  gradient.setZero();
  for (Index j = 0; j < n; ++j) {
    w.col(j).head(j).setZero();
    auto column = w.col(j).tail(n - j).array();
    const auto t = k.overlap.col(j).tail(n - j).array();
    column = alpha[j] * alpha.tail(n - j).array() - column;
    column[0] /= 2;
    gradient[correction] += (column * (1 + t).square()).sum();
    column *= k.near.col(j).tail(n - j).array();
    gradient[flat] += column.sum();
    gradient[linear] += (column * t).sum();
    gradient[square] += (column * t.square()).sum();
    column *= k.variance[flat] + t * (k.variance[linear] + t * k.variance[square]);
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
  const double precision = 4 * static_cast<double>(d);
  const MatrixXd by_free = 2 * product(free, by_metric) - precision * free;
  gradient.tail(free.size()) = Eigen::Map<const ArrayXd>(by_free.data(), free.size());
  return -0.5 * y.dot(alpha) - k.factor.diagonal().array().log().sum() - 0.5 * precision * free.squaredNorm();
}

}  // namespace

KernelData KernelData::select(const std::vector<Index>& rows) const {
  return {select_rows(z, rows), select_rows(value, rows), select_rows(stretch, rows),
          select_rows(depth, rows), select_rows(slack, rows)};
}

void KernelData::append(const KernelData& more) {
  const auto extend = [](auto& rows, const auto& added) {
    rows.conservativeResize(rows.rows() + added.rows(), added.cols());
    rows.bottomRows(added.rows()) = added;
  };
  extend(z, more.z);
  extend(value, more.value);
  extend(stretch, more.stretch);
  extend(depth, more.depth);
  extend(slack, more.slack);
}

double KernelSum::operator()(const VectorXd& z, VectorXd& gradient) const {
  if (size() == 0) return 0;
  const double per_dimension = 1 / static_cast<double>(z.size());
  image_.noalias() = metric_ * z;
  near_.matrix().noalias() = centres_ * image_;
  overlap_.matrix().noalias() = per_dimension * (centres_ * z);
  near_ = weights_ * (near_ - half_norms_ - 0.5 * z.dot(image_)).max(-60).exp();
  pull_ = near_ * (amplitudes_[flat] + overlap_ * (amplitudes_[linear] + overlap_ * amplitudes_[square]));
  push_ = near_ * (amplitudes_[linear] + 2 * amplitudes_[square] * overlap_);
  const double value = pull_.sum();
  image_ = -value * z;
  image_.noalias() += centres_.transpose() * pull_;
  gradient.noalias() += metric_ * image_;
  gradient.noalias() += per_dimension * (centres_.transpose() * push_);
  return value;
}

void Kernel::tune(const KernelData& data, const MatrixXd& axes, int iterations) {
  const Index d = axes.rows();
  axes_ = axes;
  unit_ = std::sqrt((data.value / data.stretch / (1 + data.depth.square() / 4)).square().mean()) + 1e-9;
  if (parameters_.size() == 0) {
    parameters_ = first_guess(d);
    iterations *= 2;
  }
  const auto objective = [&](const ArrayXd& parameters, ArrayXd& gradient) {
    return evidence(data, axes_, unit_, parameters, gradient);
  };
  if (!std::isfinite(maximise(objective, parameters_, search_box(d, parameters_.size(), unit_), iterations)))
    parameters_ = first_guess(d);
}

KernelSum Kernel::fit(const KernelData& data, Quadratic& trend) const {
  const Covariance k(data, parameters_, axes_, unit_, false);
  KernelSum sum;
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

}  // namespace ergode::surrogate
