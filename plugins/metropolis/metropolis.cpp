// Adaptive random-walk Metropolis, with the adaptation pooled over chains. It follows Haario, Saksman and
// Tamminen (1999, 2001), Andrieu and Thoms (2008) and Vihola (2012), and Lewis (2013) for fast and slow
// parameters. docs/references.md has the titles.
#include <ergode/sampler.hpp>
#include <kit/options.hpp>
#include <kit/walk/fast_slow.hpp>
#include <kit/walk/warmup.hpp>

namespace {

using namespace ergode;

class Metropolis {
 public:
  static void describe(SamplerDescription& about) {
    about.title("metropolis", "Adaptive random-walk Metropolis, with fast and slow parameters");
    about.allows_stochastic();
    kit::describe_walk_options(about);
    kit::describe_fast_slow_options(about);
    kit::WarmupSchedule::describe(about);
    kit::Thinning::describe(about);
  }

  explicit Metropolis(SamplerSetup& setup)
      : current_(setup.start()),
        walk_(setup.space(), read_settings(setup)),
        warmup_(walk_, kit::fixed_warmup(setup)),
        thinning_(setup) {}

  void step(Chain& chain) {
    thinning_.repeat(chain, [&] { walk_.step(chain, current_); });
    chain.record(current_);
  }

  static void plan(Chains<Metropolis> chains, Chain& chain, Plan& plan) {
    if (plan.warming_up()) chains[0]->warmup_.plan(kit::each(chains, &Metropolis::walk_), chain, plan);
  }

  static void report(Chains<Metropolis> chains, Chain&, Report& report) {
    std::vector<double> rates;
    for (std::size_t block = 0; block < chains[0]->walk_.tallies().size(); ++block) {
      kit::Tally tally;
      for (const Metropolis* chain : chains) tally += chain->walk_.tallies()[block];
      rates.push_back(tally.rate());
    }
    report.set("acceptance", rates[0]);
    if (rates.size() > 1) report.set("block_acceptance", rates);
    report.set("warmup_steps", static_cast<std::int64_t>(chains[0]->warmup_.steps()));
  }

  void state(Archive& archive) { archive(current_, walk_, warmup_); }

 private:
  static kit::WalkSettings read_settings(SamplerSetup& setup) {
    kit::WalkSettings settings = kit::read_walk_options(setup, kit::fixed_warmup(setup));
    settings.oversample = kit::read_oversampling(setup);
    return settings;
  }

  Point current_;
  kit::RandomWalk walk_;
  kit::WalkWarmup warmup_;
  kit::Thinning thinning_;
};

}  // namespace

ERGODE_SAMPLER(Metropolis)
