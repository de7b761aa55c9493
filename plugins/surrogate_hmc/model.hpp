// A cheap, smooth model of the log-likelihood, regressed on its values.
#pragma once

#include "kernel.hpp"
#include "trend.hpp"
#include "walls.hpp"

namespace ergode::surrogate {

/// One evaluation. Its height is the log-posterior in unconstrained coordinates, where a point's height says
/// how much it matters even at a bound.
struct Observation {
  VectorXd x;
  double loglike = 0, height = 0;
  double underrated = -1;  // by how much the model did so before it saw this point; negative until known

  void state(auto& archive) { archive(x, loglike, height, underrated); }
};

/// The mean and the standard deviation of the height, over the posterior.
struct Bulk {
  double level = 0, spread = 1;

  /// A step in height that is a modest one in any dimension.
  double unit() const { return spread + 1; }
  /// In units below the level.
  double depth(double height) const { return std::max(level - height, 0.0) / unit(); }
};

class Model {
 public:
  /// Fits afresh, starting from the last fit's hyperparameters. Later observations are taken to describe the
  /// posterior's shape better than earlier ones. False, with nothing changed, if too few are finite.
  bool fit(const std::vector<Observation>& observations, const Support& support, Bulk bulk);

  /// The log-likelihood, and its gradient.
  double operator()(const VectorXd& x, VectorXd& gradient) const;
  /// False beyond the training points, where the model is only a heavy tail.
  bool covers(const VectorXd& x) const { return chart_(x).norm() <= radius_; }
  /// Grows with the distance from the middle along the directions that are hardest to learn.
  double remoteness(const VectorXd& x) const { return sum_.remoteness(chart_(x)); }

  bool fitted() const { return radius_ > 0; }
  const Chart& chart() const { return chart_; }
  Index kernel_size() const { return sum_.size(); }
  Index wall_count() const { return walls_.count(); }
  /// Roughly, the arithmetic operations of one call.
  double cost() const;

  void state(auto& archive) {
    archive(chart_, link_, trend_, kernel_, sum_, walls_, peak_, headroom_, radius_);
  }

 private:
  struct Selection;

  void fit_kernel(const Selection& chosen, const MatrixXd& z);
  void plug_leaks(const Selection& chosen, KernelData data, const Quadratic& plain);
  double smooth_part(const VectorXd& z, VectorXd& gradient) const;

  Chart chart_;
  Link link_;
  Quadratic trend_;
  Kernel kernel_;
  KernelSum sum_;
  Walls walls_;
  double peak_ = 0;      // the log-likelihood from which drops are measured
  double headroom_ = 0;  // by how much the true peak may be higher
  double radius_ = 0;    // of the ball in z that holds the training points
};

}  // namespace ergode::surrogate
