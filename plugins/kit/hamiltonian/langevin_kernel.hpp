// What the Langevin samplers share: a normal proposal whose mean and width depend on the point.
#pragma once

#include <kit/accept.hpp>
#include <kit/hamiltonian/windowed_adaptation.hpp>

namespace ergode::kit {

class LangevinKernel {
 public:
  /// Aims at the acceptance that is best in many dimensions (Roberts and Rosenthal 1998).
  static GradientSettings usual_settings(const SamplerSetup& setup);
  /// For samplers that may work in either space.
  static void describe(SamplerDescription& about);
  static GradientSettings read_settings(const SamplerSetup& setup);

  LangevinKernel(SamplerSetup& setup, const GradientSettings& settings);
  virtual ~LangevinKernel() = default;

  struct Move {
    double acceptance = 0, squared_length = 0;  // of the proposal, in whitened coordinates
  };
  /// One Metropolis-Hastings step, recorded.
  Move move(Chain& chain);
  /// A step that is spent on something else.
  void stay(Chain& chain) { chain.record(gradient_chain.current().point, {0.0, gradient_chain.step_size()}); }

  /// True when a warm-up window has just ended.
  template <class Sampler>
  static bool plan(Chains<Sampler> all, Chain& chain, Plan& plan) {
    return all[0]->adaptation_.plan(gradient_chains_of(all), chain, plan);
  }

  /// Of the first chain: warm-up has yet to reach its last window, in which only the step size may change.
  bool learning() const { return adaptation_.window() > 0; }

  template <class Sampler>
  static void report(Chains<Sampler> all, Chain& chain, Report& report) {
    Tally total;
    for (const LangevinKernel* one : all) total += one->tally_;
    all[0]->adaptation_.report(gradient_chains_of(all), total.tried, chain, report);
    report.set("acceptance", total.rate());
  }

  void state(Archive& archive) { archive(gradient_chain, adaptation_, tally_); }

  GradientChain gradient_chain;

 private:
  /// Fills in the proposal's mean displacement from `from`, and returns its standard deviation, both in
  /// whitened coordinates.
  virtual double propose_from(const TrajectoryPoint& from, double step_size,
                              std::span<double> drift) const = 0;

  WindowedAdaptation adaptation_;
  Tally tally_;
  TrajectoryPoint proposal_;
  std::vector<double> jump_, back_;
};

}  // namespace ergode::kit
