// Where the likelihood is zero: soft half-spaces, learnt from the points that were rejected or failed.
#pragma once

#include <kit/surrogate/linear_algebra.hpp>

namespace ergode::surrogate {

class LinearConstraints {
 public:
  LinearConstraints() = default;
  /// Each row is a point. No constraint shuts out a point of `allowed`, so a hole in the middle of the
  /// posterior, or failures at random, get none.
  LinearConstraints(const MatrixXd& allowed, const MatrixXd& forbidden);

  /// The log of the chance that z is allowed. Adds its gradient to `gradient`.
  double operator()(const VectorXd& z, VectorXd& gradient) const;
  Index count() const { return planes_.cols(); }
  void state(auto& archive) { archive(planes_); }

 private:
  MatrixXd planes_;  // in each column a slope, then an offset: positive is inside
};

}  // namespace ergode::surrogate
