// Langevin proposals that speed up where the posterior is low: Roberts and Stramer (2002), in Mehl's form.
// See docs/samplers/gradient.md.
#include <kit/hamiltonian/langevin_kernel.hpp>
#include <kit/optimise/local_optimiser.hpp>

using namespace ergode;

struct TemperedLangevin final : kit::LangevinKernel {
  kit::Peak peak;
  double heat, max_acceleration;

  static void describe(SamplerDescription& about) {
    about.title("tempered_langevin", "Langevin proposals that grow with the depth below the peak");
    LangevinKernel::describe(about);
    about.real("heat", "t: the proposal's variance grows as (peak / posterior)^2t; default 1 / (2 d + 8)")
        .between(0, 0.5);
    about.real("max_acceleration", "The most that the proposal's variance grows by").at_least(1).fallback(10);
  }

  // A typical point lies d/2 below the peak, so a heat that did not fall with d would always be capped.
  explicit TemperedLangevin(SamplerSetup& setup)
      : LangevinKernel(setup, read_settings(setup)),
        peak(setup),
        heat(setup.real("heat", 1 / (2 * static_cast<double>(setup.dimension()) + 8))),
        max_acceleration(setup.real("max_acceleration")) {}

  double propose_from(const kit::TrajectoryPoint& from, double step_size,
                      std::span<double> drift) const override {
    const double acceleration = std::min(std::exp(2 * heat * peak.depth(from.point)), max_acceleration);
    const double variance = step_size * step_size * acceleration;
    for (std::size_t i = 0; i < drift.size(); ++i) drift[i] = variance * (0.5 - heat) * from.force[i];
    return std::sqrt(variance);
  }

  void step(Chain& chain) {
    if (!peak.found()) {
      peak.find(chain);
      return stay(chain);
    }
    move(chain);
    if (chain.warming_up()) peak.raise(gradient_chain.current().point);
  }

  static void plan(Chains<TemperedLangevin> all, Chain& chain, Plan& plan) {
    if (!all[0]->peak.found()) return plan.set_round_steps(1);
    kit::Peak::pool(all);
    LangevinKernel::plan(all, chain, plan);
  }

  static void report(Chains<TemperedLangevin> all, Chain& chain, Report& report) {
    LangevinKernel::report(all, chain, report);
    report.set("heat", all[0]->heat);
    report.set("peak_logpost", all[0]->peak.point().logpost());
  }

  void state(Archive& archive) {
    LangevinKernel::state(archive);
    archive(peak);
  }
};

ERGODE_SAMPLER(TemperedLangevin)
