// The emulator proper: the slow modules' outputs, as smooth functions of the parameters that those modules
// read.
//
// Each component of the outputs is a linear trend plus a Gaussian process. They share one covariance, which
// is tuned on the errors that move ln L. Where ln L is all that crosses the cut, the kit's model of a
// likelihood takes its place.
#pragma once

#include "response.hpp"

namespace ergode::emulator {

class OutputModel {
 public:
  /// `cloud` outlines the posterior, with a point in each row. The transforms, the basis and the covariance
  /// are chosen again with `afresh`, and whenever the calls have grown by a fair share.
  void fit(Chain& chain, const SlowCalls& calls, const MatrixXd& cloud, bool afresh);

  VectorXd outputs(const VectorXd& x) const;
  /// An approximation of the emulated ln L that calls no module. Adds its gradient to `gradient`.
  double guide(const Space& space, const VectorXd& x, VectorXd& gradient) const;
  /// Zero within the trust region, which surrounds the calls that bore the model out, and falling beyond it.
  /// Adds its gradient to `gradient`, if that is given.
  double log_trust(const VectorXd& x, VectorXd* gradient = nullptr) const;
  /// The distance from the middle, in radii of the trust region.
  double reach(const VectorXd& x) const { return transform_(select(x, slow_)).norm() / radius_; }

  void widen_trust(double factor) { radius_ *= factor; }

  Index training_size() const { return training_size_; }
  Index component_count() const { return response_.component_count(); }

  void state(auto& archive) {
    archive(slow_, transform_, radius_, basis_, response_, process_, trend_, means_, likelihood_, scalar_,
            has_process_, training_size_, tuned_at_);
  }

 private:
  struct Selection;

  Selection select_calls(const SlowCalls& calls, const MatrixXd& cloud);
  void choose_basis(Chain& chain, const SlowCalls& calls, const MatrixXd& cloud, const Selection& chosen);
  void choose_axes(const Space& space, const MatrixXd& cloud, const Selection& chosen,
                   const MatrixXd& responses);
  void tune(const Selection& chosen, const MatrixXd& responses);
  void regress(const Selection& chosen, MatrixXd components);
  void fit_likelihood(const Space& space, const SlowCalls& calls, const Selection& chosen);
  VectorXd components_at(const VectorXd& z, Index count) const;

  Indices slow_;
  surrogate::InputTransform transform_;
  double radius_ = 0;
  OutputBasis basis_;
  Response response_;
  surrogate::GaussianProcess process_;
  MatrixXd trend_;
  surrogate::PredictiveMeans means_;
  surrogate::SurrogateLikelihood likelihood_;
  bool scalar_ = false, has_process_ = false;
  Index training_size_ = 0, tuned_at_ = 0;
};

}  // namespace ergode::emulator
