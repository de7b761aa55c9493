// The shape that a gradient sampler expects the posterior to have.
#pragma once

#include <cmath>
#include <ergode/linear.hpp>
#include <kit/linalg/cholesky_factor.hpp>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace ergode::kit {

/// A covariance A Aᵀ (the inverse metric), with A = diag(scale) x shape. The shape is the identity, the
/// identity stretched along a few directions, or a lower triangle. Samplers move in z = A⁻¹ y, where the
/// posterior should look like a unit normal.
class Metric {
 public:
  Metric() = default;
  /// Diagonal, from standard deviations.
  explicit Metric(std::vector<double> scale) : scale_(std::move(scale)) {}

  /// `directions` holds orthonormal rows, and `variances` the shape's variance along each.
  static Metric low_rank(std::vector<double> scale, std::vector<double> directions,
                         std::span<const double> variances) {
    Metric metric(std::move(scale));
    metric.directions_ = std::move(directions);
    for (const double variance : variances) metric.stretches_.push_back(std::sqrt(variance));
    return metric;
  }

  /// From a row-major covariance; nothing if that is not positive definite.
  static std::optional<Metric> dense(std::span<const double> covariance, std::size_t dimension) {
    Metric metric{std::vector<double>(dimension)};
    std::vector<double> correlation(dimension * dimension);
    for (std::size_t i = 0; i < dimension; ++i) {
      metric.scale_[i] = std::sqrt(covariance[i * dimension + i]);
      for (std::size_t j = 0; j <= i; ++j)
        correlation[i * dimension + j] = correlation[j * dimension + i] =
            covariance[i * dimension + j] / (metric.scale_[i] * metric.scale_[j]);
    }
    CholeskyFactor factor = CholeskyFactor::dense(dimension);
    if (!factor.factorise(correlation)) return std::nullopt;
    for (std::size_t i = 0; i < dimension; ++i)
      for (std::size_t j = 0; j <= i; ++j) metric.triangle_.push_back(factor.column(j)[i - j]);
    return metric;
  }

  std::size_t dimension() const { return scale_.size(); }
  /// The number of stretched directions.
  std::size_t rank() const { return stretches_.size(); }
  std::string kind() const { return !triangle_.empty() ? "dense" : rank() > 0 ? "low_rank" : "diagonal"; }
  std::span<const double> scale() const { return scale_; }
  void rescale(std::size_t i, double factor) { scale_[i] *= factor; }

  /// Element (i, i) of A.
  double diagonal(std::size_t i) const {
    double shape = triangle_.empty() ? 1 : row(i)[i];
    for (std::size_t k = 0; k < rank(); ++k) shape += (stretches_[k] - 1) * direction(k)[i] * direction(k)[i];
    return scale_[i] * shape;
  }

  /// y += length A z.
  void advance(std::span<double> y, double length, std::span<const double> z) const {
    if (!triangle_.empty()) {
      for (std::size_t i = 0; i < y.size(); ++i) y[i] += length * scale_[i] * dot(row(i), z.first(i + 1));
      return;
    }
    for (std::size_t i = 0; i < y.size(); ++i) y[i] += length * scale_[i] * z[i];
    for (std::size_t k = 0; k < rank(); ++k) {
      const std::span<const double> along = direction(k);
      const double extra = length * (stretches_[k] - 1) * dot(along, z);
      for (std::size_t i = 0; i < y.size(); ++i) y[i] += extra * scale_[i] * along[i];
    }
  }

  /// In place, from a gradient by y to the gradient by z: g ← Aᵀ g.
  void whiten_gradient(std::span<double> g) const {
    for (std::size_t i = 0; i < g.size(); ++i) g[i] *= scale_[i];
    for (std::size_t k = 0; k < rank(); ++k) stretch(g, direction(k), stretches_[k]);
    for (std::size_t i = 0; !triangle_.empty() && i < g.size(); ++i) {
      const double component = std::exchange(g[i], 0);
      const double* const factors = row(i).data();
      for (std::size_t j = 0; j <= i; ++j) g[j] += factors[j] * component;
    }
  }

  /// In place, from a displacement in y to that in z: y ← A⁻¹ y.
  void whiten(std::span<double> y) const {
    for (std::size_t i = 0; i < y.size(); ++i) y[i] /= scale_[i];
    for (std::size_t k = 0; k < rank(); ++k) stretch(y, direction(k), 1 / stretches_[k]);
    for (std::size_t i = 0; !triangle_.empty() && i < y.size(); ++i)
      y[i] = (y[i] - dot(row(i).first(i), y.first(i))) / row(i)[i];
  }

  void state(auto& archive) { archive(scale_, directions_, stretches_, triangle_); }

 private:
  std::span<const double> row(std::size_t i) const { return {triangle_.data() + i * (i + 1) / 2, i + 1}; }
  std::span<const double> direction(std::size_t k) const {
    return {directions_.data() + k * dimension(), dimension()};
  }
  static void stretch(std::span<double> vector, std::span<const double> along, double factor) {
    const double extra = (factor - 1) * dot(along, vector);
    for (std::size_t i = 0; i < vector.size(); ++i) vector[i] += extra * along[i];
  }

  std::vector<double> scale_, directions_, stretches_, triangle_;
};

}  // namespace ergode::kit
