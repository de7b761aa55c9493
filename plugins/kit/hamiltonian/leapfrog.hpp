// Hamiltonian dynamics. Under any deterministic force a leapfrog step is reversible and keeps volume.
#pragma once

#include <kit/hamiltonian/metric.hpp>
#include <vector>

namespace ergode::kit {

/// A point of a trajectory. Momentum and force are in the metric's whitened coordinates, so a fresh momentum
/// is a standard normal vector. Derive from it to carry more along.
struct PhasePoint {
  std::vector<double> position, momentum, force;
  double log_density = 0;

  PhasePoint() = default;
  explicit PhasePoint(std::size_t dimension) : position(dimension), momentum(dimension), force(dimension) {}

  double energy() const { return 0.5 * sum_of_squares(momentum) - log_density; }
  void kick(double time) {
    for (std::size_t i = 0; i < momentum.size(); ++i) momentum[i] += time * force[i];
  }

  void state(auto& archive) { archive(position, force, log_density); }
};

/// One step, backwards if `step_size` is negative. `evaluate(phase)` sets the log-density and the force (the
/// gradient, after Metric::whiten_gradient) at the position. It returns false, and so does this, where it
/// cannot: the trajectory must end there.
bool leapfrog(auto& phase, const Metric& metric, double step_size, auto&& evaluate) {
  phase.kick(step_size / 2);
  metric.advance(phase.position, step_size, phase.momentum);
  if (!evaluate(phase)) return false;
  phase.kick(step_size / 2);
  return true;
}

}  // namespace ergode::kit
