// The emulated posterior q: the prior, times the real fast modules' likelihood of the emulated outputs,
// confined to where the emulator is trusted and the slow modules answer.
#pragma once

#include "guide_correction.hpp"
#include "output_model.hpp"
#include "refusals.hpp"

namespace ergode::emulator {

struct EmulatedPosterior {
  Cut cut;
  OutputModel model;
  Refusals refusals;
  GuideCorrection correction;

  /// As the host's `evaluate`, with no slow call. The points' densities leave the confinement out.
  void evaluate(Chain& chain, Batch& points) const {
    cut.run_fast(chain, points, [&](Index k) { return model.outputs(as_vector(points[k].x())); });
  }
  double log_confinement(const Space& space, const VectorXd& x, Region region = Region::possible) const {
    return refusals.contains(space, x, region) ? model.log_trust(x) : -HUGE_VAL;
  }
  /// Of a point that `evaluate` has completed.
  double log_density(const Space& space, PointView point) const {
    return point.logpost() + log_confinement(space, as_vector(point.x()));
  }
  /// An approximation of ln q at a temperature, with its gradient. It calls no module and sees no wall.
  double guide(const Space& space, const VectorXd& x, double temperature, VectorXd& gradient) const;
  /// Fits the guide to q round these points. That leaves q as it is.
  void correct_guide(Chain& chain, const MatrixXd& cloud);

  void state(auto& archive) { archive(cut, model, refusals, correction); }
};

}  // namespace ergode::emulator
