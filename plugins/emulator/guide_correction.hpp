// What the guide lacks of the emulated ln L, as a Gaussian process on the fast modules' values. A quadratic
// response is poor where a likelihood is not normal, as with an unknown noise level or an output that
// saturates.
#pragma once

#include <kit/surrogate/gaussian_process.hpp>

#include "coordinates.hpp"

namespace ergode::emulator {

class GuideCorrection {
 public:
  /// `lacking` is given at each row of `x`, which lies at `depth` below the typical set. If it hardly varies
  /// there, the correction is zero.
  void fit(const Space& space, const MatrixXd& x, const ArrayXd& lacking, const ArrayXd& depth);
  /// Adds its gradient to `gradient`.
  double operator()(const Space& space, const VectorXd& x, VectorXd& gradient) const;

  bool is_zero() const { return means_.size() == 0; }
  void clear() { means_ = {}; }
  void state(auto& archive) { archive(coordinates_, process_, means_, radius_); }

 private:
  Coordinates coordinates_;
  surrogate::GaussianProcess process_;
  surrogate::PredictiveMeans means_;
  double radius_ = 0;
};

}  // namespace ergode::emulator
