// A climb to a mode by the Levenberg-Marquardt method. From d + 1 slow calls it makes the outputs linear, and
// the fast modules turn that into a whole posterior, whose peak is the next point. It asks for its calls and
// is told of them later, so that several climbs can share a batch.
#pragma once

#include "cheap_ascent.hpp"
#include "slow_calls.hpp"

namespace ergode::emulator {

/// A mode, with the normal that approximates it.
struct Peak {
  Peak() = default;
  Peak(const Space& space, const surrogate::Ascent& ascent);

  /// Draws of that normal, folded into the prior.
  MatrixXd cloud(Chain& chain) const;
  /// In standard deviations.
  double distance(const Space& space, const VectorXd& other) const;

  VectorXd x;
  MatrixXd covariance;
  double log_density = -HUGE_VAL, log_mass = -HUGE_VAL;

  void state(auto& archive) { archive(x, covariance, log_density, log_mass); }
};

class GaussNewton {
 public:
  GaussNewton() = default;
  /// `covariance` may be empty. `effort` is that of each `maximise_cheaply`.
  GaussNewton(VectorXd start, MatrixXd covariance, int effort) : target_(std::move(start)), effort_(effort) {
    forecast_.covariance = std::move(covariance);
  }

  /// Adds the points that it needs next. They are to follow the `calls`, in the order of `points`.
  void propose(const Space& space, const SlowCalls& calls, Batch& points);
  void absorb(Chain& chain, const SlowCalls& calls);

  bool done() const { return done_; }
  int iterations() const { return iterations_; }
  /// The highest call so far. There is none if the start had no finite posterior.
  std::optional<Index> base() const { return base_ < 0 ? std::nullopt : std::optional(base_); }
  /// The peak of the latest linear model.
  const Peak& forecast() const { return forecast_; }

  void state(auto& archive) {
    archive(target_, effort_, forecast_, slow_, axes_, stencil_, pending_, base_, target_row_, partial_row_,
            repairs_, damping_, logarithms_, last_gain_, last_error_, iterations_, failures_, done_);
  }

 private:
  /// A point of the stencil: so many times an axis from the centre.
  struct Arm {
    Index axis = 0, row = 0;
    double length = 1;
  };
  class LinearOutputs;

  MatrixXd next_axes(const Space& space, const Indices& slow) const;
  bool judge_step(const Space& space, const SlowCalls& calls);
  void damp_more(const Space& space, const SlowCalls& calls);
  void maximise(Chain& chain, const SlowCalls& calls);

  VectorXd target_;
  int effort_ = 0;
  Peak forecast_;
  Indices slow_;
  std::pair<MatrixXd, MatrixXd> axes_;  // of the base's stencil, and of the one that is proposed
  std::vector<Arm> stencil_, pending_;
  Index base_ = -1, target_row_ = -1, partial_row_ = -1;
  int repairs_ = 0;  // of the base's stencil, while some of its calls are missing
  double damping_ = 1;
  bool logarithms_ = true;
  double last_gain_ = 0, last_error_ = HUGE_VAL;
  int iterations_ = 0, failures_ = 0;
  bool done_ = false;
};

}  // namespace ergode::emulator
