// Metropolis on one parameter at a time, with widths that all chains tune together.
// One object is one chain. The driver runs them in parallel, stops them, and resumes them from `state`.
#include <ergode/sampler.hpp>

struct OneAtATime {
  static constexpr std::uint64_t round_steps = 50;

  ergode::Point current, proposal;
  std::vector<double> widths, accepted;  // per parameter; `accepted` counts within a round
  std::uint64_t warmup;

  static void describe(ergode::SamplerDescription& about) {
    about.title("NEW_NAME", "Metropolis on one parameter at a time");
    about.integer("warmup", "Steps in which the widths adapt").at_least(0).fallback(1000);
  }

  explicit OneAtATime(ergode::SamplerSetup& setup)
      : current(setup.start()),
        proposal(current),
        accepted(setup.dimension()),
        warmup(setup.integer("warmup")) {
    for (const double scale : setup.space().scale()) widths.push_back(scale / 10);
  }

  // Draw only from chain.random(): then a seed always gives the same chains.
  void step(ergode::Chain& chain) {
    for (std::size_t i = 0; i < widths.size(); ++i) {
      proposal = current;
      proposal[i] += widths[i] * chain.random().normal();
      chain.evaluate(proposal);
      if (std::log(chain.random().uniform()) < proposal.logpost() - current.logpost()) {
        std::swap(current, proposal);
        ++accepted[i];
      }
    }
    chain.record(current);
  }

  // Called before each round, with every chain at rest.
  static void plan(ergode::Chains<OneAtATime> chains, ergode::Chain& chain, ergode::Plan& plan) {
    if (!plan.warming_up()) return;
    for (std::size_t i = 0; chain.steps() > 0 && i < chain.space().dimension(); ++i) {
      double rate = 0;
      for (OneAtATime* each : chains)
        rate += std::exchange(each->accepted[i], 0) / round_steps / chains.size();
      for (OneAtATime* each : chains) each->widths[i] *= std::exp(2 * (rate - 0.44));
    }
    if (chain.steps() >= chains[0]->warmup) return plan.end_warmup();
    plan.set_round_steps(round_steps);
  }

  // Goes into summary.json.
  static void report(ergode::Chains<OneAtATime> chains, ergode::Chain&, ergode::Report& report) {
    report.set("widths", chains[0]->widths);
  }

  // Everything that `step` and `plan` change.
  void state(ergode::Archive& archive) { archive(current, widths, accepted); }
};

ERGODE_SAMPLER(OneAtATime)
