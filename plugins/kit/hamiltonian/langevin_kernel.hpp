// What the Langevin samplers share: a normal proposal whose mean and width depend on the point.
#pragma once

#include <kit/accept.hpp>
#include <kit/hamiltonian/windowed_adaptation.hpp>

namespace ergode::kit {

class Langevin {
 public:
  /// Aims at the acceptance that is best in many dimensions (Roberts and Rosenthal 1998).
  static GradientSettings usual_settings(const SamplerSetup& setup);
  /// For samplers that may work in either space.
  static void describe(SamplerDescription& about);
  static GradientSettings read_settings(const SamplerSetup& setup);

  Langevin(SamplerSetup& setup, const GradientSettings& settings);
  virtual ~Langevin() = default;

  struct Move {
    double acceptance = 0, squared_length = 0;  // of the proposal, in whitened coordinates
  };
  /// One Metropolis-Hastings step, recorded.
  Move move(Chain& chain);
  /// A step that is spent on something else.
  void stay(Chain& chain) { chain.record(explorer.current().point, {0.0, explorer.step_size()}); }

  /// True when a warm-up window has just ended.
  template <class Sampler>
  static bool plan(Chains<Sampler> all, Chain& chain, Plan& plan) {
    return all[0]->tuning_.plan(explorers_of(all), chain, plan);
  }

  /// Of the first chain: warm-up has yet to reach its last window, in which only the step size may change.
  bool learning() const { return tuning_.window() > 0; }

  template <class Sampler>
  static void report(Chains<Sampler> all, Chain& chain, Report& report) {
    Tally total;
    for (const Langevin* one : all) total += one->tally_;
    all[0]->tuning_.report(explorers_of(all), total.tried, chain, report);
    report.set("acceptance", total.rate());
  }

  void state(Archive& archive) { archive(explorer, tuning_, tally_); }

  Explorer explorer;

 private:
  /// Fills in the proposal's mean displacement from `site`, and returns its standard deviation, both in
  /// whitened coordinates.
  virtual double propose_from(const Site& site, double step_size, std::span<double> drift) const = 0;

  Tuning tuning_;
  Tally tally_;
  Site proposal_;
  std::vector<double> jump_, back_;
};

}  // namespace ergode::kit
