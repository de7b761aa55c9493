// A cheap, smooth model of the log-likelihood, regressed on its values.
#pragma once

#include <kit/surrogate/constraints.hpp>
#include <kit/surrogate/gaussian_process.hpp>
#include <kit/surrogate/trend.hpp>

namespace ergode::surrogate {

/// One evaluation. Throughout this sampler, "log-density" is the log-posterior in unconstrained coordinates,
/// which says how much a point matters even at a bound.
struct Observation {
  VectorXd x;
  double loglike = 0, log_density = 0;
  double underrated = -1;  // by how much the model did so before it saw this point; negative until known

  void state(auto& archive) { archive(x, loglike, log_density, underrated); }
};

/// The mean and the standard deviation of the log-density, over the posterior.
struct TypicalSet {
  double mean_log_density = 0, sd = 1;

  /// A step in log-density that is a modest one in any dimension.
  double unit() const { return sd + 1; }
  /// A point's depth: how many units its log-density lies below the mean.
  double depth(double log_density) const { return std::max(mean_log_density - log_density, 0.0) / unit(); }
};

class SurrogateLikelihood {
 public:
  /// Fits afresh, starting from the last fit's hyperparameters. Later observations are taken to describe the
  /// posterior's shape better than earlier ones. False, with nothing changed, if too few are finite.
  bool fit(const std::vector<Observation>& observations, const Support& support, TypicalSet typical_set);

  /// The log-likelihood, and its gradient.
  double operator()(const VectorXd& x, VectorXd& gradient) const;
  /// False beyond the training points, where the model is only a heavy tail.
  bool covers(const VectorXd& x) const { return transform_(x).norm() <= radius_; }
  /// Grows with the distance from the middle along the directions that are hardest to learn.
  double squared_radius(const VectorXd& x) const { return gp_mean_.squared_radius(transform_(x)); }

  bool fitted() const { return radius_ > 0; }
  const InputTransform& transform() const { return transform_; }
  Index kernel_size() const { return gp_mean_.size(); }
  Index constraint_count() const { return constraints_.count(); }
  /// Roughly, the arithmetic operations of one call.
  double cost() const;

  void state(auto& archive) {
    archive(transform_, link_, trend_, gp_, gp_mean_, constraints_, peak_, headroom_, radius_);
  }

 private:
  struct Selection;

  void fit_kernel(const Selection& chosen, const MatrixXd& z);
  void suppress_false_peaks(const Selection& chosen, RegressionData data, const Quadratic& bare_trend);
  double smooth_part(const VectorXd& z, VectorXd& gradient) const;

  InputTransform transform_;
  Link link_;
  Quadratic trend_;
  GaussianProcess gp_;
  PredictiveMean gp_mean_;
  LinearConstraints constraints_;
  double peak_ = 0;      // the log-likelihood from which drops are measured
  double headroom_ = 0;  // by how much the true peak may be higher
  double radius_ = 0;    // of the ball in z that holds the training points
};

}  // namespace ergode::surrogate
