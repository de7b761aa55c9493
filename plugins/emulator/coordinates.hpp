// The coordinates in which a cloud of draws is closest to a unit normal: each parameter or its logarithm,
// then whitened. The prior's bounds stay where they are, as planes, since hiding them would bend every ridge.
#pragma once

#include "algebra.hpp"

namespace ergode::emulator {

class Coordinates {
 public:
  Coordinates() = default;
  /// `cloud` has a point in each row.
  Coordinates(const Space& space, const MatrixXd& cloud);

  /// The parameters through their logarithms or round their periods, not yet whitened.
  VectorXd of(const Space& space, const VectorXd& x) const;
  /// Its inverse. It adds ln |dx/du| to `log_jacobian`.
  VectorXd point(const Space& space, const VectorXd& u, double& log_jacobian) const;
  double log_jacobian(const VectorXd& x) const;
  /// From the gradient of a log-density by x to that by u, the Jacobian's included.
  void pull_back(const VectorXd& x, VectorXd& gradient) const;
  /// From the gradient of a function by the whitened coordinates to that by x.
  VectorXd by_parameters(const VectorXd& x, const VectorXd& gradient) const;

  const VectorXd& lower() const { return lower_; }
  const VectorXd& upper() const { return upper_; }
  // The normal that fits the cloud.
  const VectorXd& mean() const { return mean_; }
  const MatrixXd& factor() const { return factor_; }
  VectorXd whitened(const VectorXd& u) const { return whitener_ * (u - mean_); }
  /// The logarithm of its volume in x, but for a constant.
  double log_volume() const { return log_volume_; }

  void state(auto& archive) {
    archive(centre_, logarithmic_, lower_, upper_, mean_, factor_, whitener_, log_volume_);
  }

 private:
  void fit(const Space& space, const MatrixXd& cloud);

  VectorXd centre_;
  std::vector<std::uint8_t> logarithmic_;
  VectorXd lower_, upper_, mean_;
  MatrixXd factor_, whitener_;
  double log_volume_ = 0;
};

}  // namespace ergode::emulator
