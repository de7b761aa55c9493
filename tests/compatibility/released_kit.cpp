// A sampler from outside the tree, written against the kit of release 1: it includes every path of that
// release, and uses the names that have changed since.
#include <kit/accept.hpp>
#include <kit/adapters.hpp>
#include <kit/dual_averaging.hpp>
#include <kit/factor.hpp>
#include <kit/fast_slow.hpp>
#include <kit/gain.hpp>
#include <kit/gradient/curvature.hpp>
#include <kit/gradient/explorer.hpp>
#include <kit/gradient/hamiltonian.hpp>
#include <kit/gradient/langevin.hpp>
#include <kit/gradient/metric_fit.hpp>
#include <kit/gradient/mode.hpp>
#include <kit/gradient/symmetric_eigen.hpp>
#include <kit/gradient/tuning.hpp>
#include <kit/gradient/windows.hpp>
#include <kit/leapfrog.hpp>
#include <kit/log_sums.hpp>
#include <kit/metric.hpp>
#include <kit/mixing.hpp>
#include <kit/moments.hpp>
#include <kit/options.hpp>
#include <kit/point_files.hpp>
#include <kit/proposal.hpp>
#include <kit/random_walk.hpp>
#include <kit/scale_search.hpp>
#include <kit/schedule.hpp>
#include <kit/subset.hpp>
#include <kit/sweep.hpp>
#include <kit/text.hpp>
#include <kit/trajectory.hpp>
#include <kit/tuner.hpp>
#include <kit/unconstrained.hpp>
#include <kit/walk_settings.hpp>
#include <kit/warmup.hpp>
#include <kit/window.hpp>

using namespace ergode;

struct ReleasedKit : kit::Hamiltonian {
  kit::Moments moments;
  double peak_height = NAN;

  static void describe(SamplerDescription& about) {
    about.title("released_kit", "No-U-turn transitions, on the names of release 1");
    Hamiltonian::describe(about);
    kit::describe_point_files(about, "A table, whose first point starts the search for the peak");
  }

  explicit ReleasedKit(SamplerSetup& setup)
      : Hamiltonian(setup), moments(kit::Subset(setup.space()).periods(), kit::Moments::Kind::variances) {
    const kit::PointTable table(setup, kit::point_files(setup).front());
    if (!table.uses(0)) throw OptionError("file", "the first column is no parameter");
    table.append(table.rows().front(), {}, first_point_);
    add_statistics(setup, "tree_depth");
  }

  void step(Chain& chain) {
    if (std::isnan(peak_height)) find_peak(chain);
    explorer.prepare(chain);
    const kit::Transition transition = no_u_turn(chain, 10);
    conclude(chain, transition, explorer.step_size(), static_cast<double>(transition.depth));
    const kit::Site& site = explorer.current();
    if (!chain.warming_up()) moments.add(site.point.x());
  }

  static void plan(Chains<ReleasedKit> all, Chain& chain, Plan& plan) {
    Hamiltonian::plan(kit::as_hamiltonians(all), chain, plan);
  }

  static void report(Chains<ReleasedKit> all, Chain& chain, Report& report) {
    Hamiltonian::report(kit::as_hamiltonians(all), chain, report);
    const std::vector<kit::Explorer*> explorers = kit::explorers_of(all);
    report.set("explorers", kit::Explorers(explorers).size());
    report.set("peak_height", all[0]->peak_height);
    report.set("variance", all[0]->moments.covariance(0, 0));
  }

  void state(Archive& archive) {
    Hamiltonian::state(archive);
    archive(moments, peak_height);
  }

 private:
  void find_peak(Chain& chain) {
    Point start = chain.space().point();
    std::ranges::copy(first_point_, start.x().begin());
    chain.evaluate(start);
    kit::Climb climb(chain.space(), start, {.objective = kit::Objective::likelihood});
    while (!climb.advance(chain)) continue;
    peak_height = climb.height() - kit::height(start, kit::Objective::likelihood);
    explorer.move_to(kit::approach(chain, start, climb.best()));
  }

  std::vector<double> first_point_;
};

ERGODE_SAMPLER(ReleasedKit)

// The other names need only compile.
struct Drifting : kit::Langevin {
  using Langevin::Langevin;
  double propose_from(const kit::Site&, double, std::span<double>) const override {
    return explorer.step_size();
  }
  static void plan(Chains<Drifting> all, Chain& chain, Plan& plan) { Langevin::plan(all, chain, plan); }

  kit::Deviations deviations(const Space& space) const {
    return kit::deviations_of({}, explorer.geometry(), space, true);
  }

  kit::Factor factor;
  kit::Feedback feedback;
  kit::Obstacles obstacles;
  kit::Phase phase;
  kit::Schedule schedule;
  kit::Spectrum spectrum;
  kit::Tuner tuner;
  kit::Tuning tuning;
  kit::Window window;
};
