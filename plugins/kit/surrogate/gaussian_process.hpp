// Gaussian-process regression of what the trend leaves. With t = z·z'/d, the covariance is
//
//   exp(-½ (z - z')ᵀ M (z - z')) (a₀ + a₁t + a₂t²) + q (1 + t)² + noise.
//
// The first term is a quadratic whose coefficients drift along the directions that M picks out, which is what
// a curved ridge, a funnel or an unknown noise level looks like. The second corrects the trend.
#pragma once

#include <kit/surrogate/quadratic.hpp>

namespace ergode::surrogate {

/// The error that a fit is allowed grows as the square of the depth, and has doubled at this one.
constexpr double tolerance_doubling_depth = 2;

/// The relative error allowed at each depth, as an Eigen expression that refers to `depth`.
inline auto tolerance_at(const ArrayXd& depth) {
  return 1 + depth.square() / (tolerance_doubling_depth * tolerance_doubling_depth);
}

struct RegressionData {
  MatrixXd z;           // a point in each row
  ArrayXd value;        // the response less the trend
  ArrayXd link_slope;   // the link's derivative, which scales the noise
  ArrayXd depth;        // how far below the bulk of the posterior; deep points may be fitted loosely
  ArrayXd extra_noise;  // further noise, as a standard deviation

  RegressionData select(const std::vector<Index>& rows) const;
  void append(const RegressionData& more);
};

/// The fitted function, less the part that `GaussianProcess::fit` adds to the trend.
class PredictiveMean {
 public:
  /// Adds its gradient to `gradient`.
  double operator()(const VectorXd& z, VectorXd& gradient) const;
  /// zᵀMz: the squared distance from the middle, along the directions in which the function bends.
  double squared_radius(const VectorXd& z) const { return size() > 0 ? z.dot(metric_ * z) : z.squaredNorm(); }
  Index size() const { return centres_.rows(); }
  void state(auto& archive) { archive(centres_, metric_, weights_, half_norms_, amplitudes_); }

 private:
  friend class GaussianProcess;

  MatrixXd centres_, metric_;
  ArrayXd weights_, half_norms_, amplitudes_;
  mutable ArrayXd envelope_, inner_product_;  // scratch
  mutable VectorXd image_, terms_, term_slopes_;
};

/// Many functions that were fitted on the same points, with one covariance.
class PredictiveMeans {
 public:
  /// The first `count` of them.
  VectorXd operator()(const VectorXd& z, Index count) const;
  /// At the z of the last call: the gradient of the sum of the first few, each times its `adjoint`.
  VectorXd pull_back(const VectorXd& z, const VectorXd& adjoint) const;
  Index size() const { return centres_.rows(); }
  void state(auto& archive) { archive(centres_, metric_, weights_, half_norms_, amplitudes_); }

 private:
  friend class GaussianProcess;

  MatrixXd centres_, metric_, weights_;
  ArrayXd half_norms_, amplitudes_;
  mutable ArrayXd envelope_, inner_product_, local_;  // scratch
  mutable VectorXd terms_, shares_;
};

/// The covariance's hyperparameters. M is a multiple of the identity, plus a weight on each parameter's own
/// axis, plus a few free directions.
class GaussianProcess {
 public:
  /// Raises the marginal likelihood, from where the last call left off. Each row of `axes` is the unit vector
  /// that reads one parameter from z.
  void tune(const RegressionData& data, const MatrixXd& axes, int iterations);
  /// Empty if the covariance cannot be factorised.
  PredictiveMean fit(const RegressionData& data, Quadratic& trend) const;

  /// The same for many responses, one in each column of `values`, in place of the data's own. Those that tune
  /// it should be of like size.
  void tune(const RegressionData& data, const MatrixXd& values, const MatrixXd& axes, int iterations);
  PredictiveMeans fit(const RegressionData& data, const MatrixXd& values) const;

  void state(auto& archive) { archive(parameters_, axes_, unit_); }

 private:
  ArrayXd parameters_;
  MatrixXd axes_;
  double unit_ = 1;  // of the values
};

}  // namespace ergode::surrogate
