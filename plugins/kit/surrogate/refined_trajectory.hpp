// A Hamiltonian transition that shortens its step where the density needs it, and stays reversible.
#pragma once

#include <ergode/random.hpp>
#include <kit/accept.hpp>
#include <kit/hamiltonian/leapfrog.hpp>

namespace ergode::surrogate {

/// One step size cannot serve both the bulk and a funnel's neck or a corner of the prior, and a chain that
/// stalls there wastes likelihood calls. So a trajectory whose energy wanders is run again with a third of
/// the step. The move counts only if the way back would have chosen the same step.
class RefinedTrajectory {
 public:
  /// Returns the acceptance probability of the unrefined trajectory, by which to tune `step_size`.
  double transition(kit::PhasePoint& current, const kit::Metric& metric, double step_size, int steps,
                    Random& random, auto&& evaluate) {
    // Whether the energy keeps within a band, which is the same question in both directions.
    const auto steady = [&](kit::PhasePoint& phase, int parts, double direction) {
      double low = phase.energy(), high = low;
      for (int k = 0; k < steps * parts; ++k) {
        if (!kit::leapfrog(phase, metric, direction * step_size / parts, evaluate)) return false;
        const double energy = phase.energy();
        low = std::min(low, energy);
        high = std::max(high, energy);
        if (std::isnan(energy) || high - low > (parts < finest ? band : finest_band)) return false;
      }
      return true;
    };
    random.fill_normal(current.momentum);
    int parts = 1;
    while (!steady(end_ = current, parts, 1))
      if ((parts *= refinement) > finest) return 0;
    for (int coarser = 1; coarser < parts; coarser *= refinement)
      if (steady(back_ = end_, coarser, -1)) return 0;
    const kit::Decision decision = kit::accept(random, current.energy() - end_.energy());
    if (decision.accepted) std::swap(current, end_);
    return parts == 1 ? decision.probability : 0;
  }

 private:
  /// Each refinement divides the step by the first, until it has been divided by the second.
  static constexpr int refinement = 3, finest = 9;
  /// The range that the energy may span. The finest step has no other to give way to, so it is allowed more.
  static constexpr double band = 2, finest_band = 20;

  kit::PhasePoint end_, back_;
};

}  // namespace ergode::surrogate
