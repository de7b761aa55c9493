// Gaussian-process regression of what the trend leaves. With t = z·z'/d, the covariance is
//
//   exp(-½ (z - z')ᵀ M (z - z')) (a₀ + a₁t + a₂t²) + q (1 + t)² + noise.
//
// The first term is a quadratic whose coefficients drift along the directions that M picks out, which is what
// a curved ridge, a funnel or an unknown noise level looks like. The second corrects the trend.
#pragma once

#include "quadratic.hpp"

namespace ergode::surrogate {

struct KernelData {
  MatrixXd z;       // a point in each row
  ArrayXd value;    // the response less the trend
  ArrayXd stretch;  // the link's derivative, which scales the noise
  ArrayXd depth;    // how far below the bulk of the posterior; deep points may be fitted loosely
  ArrayXd slack;    // further noise, as a standard deviation

  KernelData select(const std::vector<Index>& rows) const;
  void append(const KernelData& more);
};

/// The fitted function, less the part that `Kernel::fit` adds to the trend.
class KernelSum {
 public:
  /// Adds its gradient to `gradient`.
  double operator()(const VectorXd& z, VectorXd& gradient) const;
  /// zᵀMz: the squared distance from the middle, along the directions in which the function bends.
  double remoteness(const VectorXd& z) const { return size() > 0 ? z.dot(metric_ * z) : z.squaredNorm(); }
  Index size() const { return centres_.rows(); }
  void state(auto& archive) { archive(centres_, metric_, weights_, half_norms_, amplitudes_); }

 private:
  friend class Kernel;

  MatrixXd centres_, metric_;
  ArrayXd weights_, half_norms_, amplitudes_;
  mutable ArrayXd near_, overlap_;  // scratch
  mutable VectorXd image_, pull_, push_;
};

/// The covariance's hyperparameters. M is a multiple of the identity, plus a weight on each parameter's own
/// axis, plus a few free directions.
class Kernel {
 public:
  /// Raises the marginal likelihood, from where the last call left off. Each row of `axes` is the unit vector
  /// that reads one parameter from z.
  void tune(const KernelData& data, const MatrixXd& axes, int iterations);
  /// Empty if the covariance cannot be factorised.
  KernelSum fit(const KernelData& data, Quadratic& trend) const;

  void state(auto& archive) { archive(parameters_, axes_, unit_); }

 private:
  ArrayXd parameters_;
  MatrixXd axes_;
  double unit_ = 1;  // of the values
};

}  // namespace ergode::surrogate
