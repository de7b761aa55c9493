// The rejection-scaled adaptive proposal of West and Wallin. Its adaptive steps are biased, so they are
// warm-up; plain Metropolis follows.
#include <ergode/sampler.hpp>
#include <kit/options.hpp>
#include <kit/text.hpp>
#include <kit/walk/warmup.hpp>

#include "lost_modes.hpp"
#include "rejection_scaling.hpp"

namespace {

using namespace ergode;

/// Neighbouring draws of a walk are alike, so the check for lost modes takes one in so many.
constexpr std::uint64_t steps_per_checked_draw = 8;
/// The adaptive steps are split into so many rounds, for the progress line.
constexpr std::uint64_t adaptive_rounds = 10;
/// Before another stage, sampling takes at most this many times as long as warm-up.
constexpr std::uint64_t hand_over_limit = 20;

class Rsap {
 public:
  static void describe(SamplerDescription& about) {
    about.title("rsap", "A random walk that thins and widens after rejections, to burn in past local modes");
    about.allows_stochastic();
    about.real("width", "The fixed proposal's standard deviations; default: found during warm-up")
        .per_parameter()
        .above(0);
    about.integer("n1", "Fully adaptive steps").between(0, 1e15).fallback(2000);
    about.integer("n2", "Further steps over which adaptation fades out").between(0, 1e15).fallback(1000);
    about.real("thin_limit", "The factor that a thinned width tends to").above(0).at_most(1).fallback(0.1);
    about.real("wide_limit", "The factor that a widened width tends to").at_least(1).fallback(10.0);
    about.real("thin_rate", "How fast thinning nears its limit, per use").above(0).fallback(0.3);
    about.real("wide_rate", "How fast widening nears its limit, per use").above(0).fallback(0.3);
    kit::Thinning::describe(about);
  }

  explicit Rsap(SamplerSetup& setup)
      : current_(setup.start()),
        candidate_(current_),
        fading_{static_cast<std::uint64_t>(setup.integer("n1")),
                static_cast<std::uint64_t>(setup.integer("n2"))},
        scaling_(setup.dimension(), {setup.real("thin_limit"), setup.real("thin_rate")},
                 {setup.real("wide_limit"), setup.real("wide_rate")}),
        lost_modes_(setup.space(), fading_.steps()),
        finds_widths_(!setup.has("width")),
        thinning_(setup) {
    const std::span<const double> prior_widths = setup.space().scale();
    widths_ = finds_widths_ ? std::vector(prior_widths.begin(), prior_widths.end()) : setup.reals("width");
    kit::WalkSettings plain{.adaptation = kit::Adaptation::scale};
    if (!finds_widths_) plain = {.adaptation = kit::Adaptation::none, .widths = widths_, .scale = 1};
    walk_ = kit::RandomWalk(setup.space(), plain);
    warmup_ = kit::WalkWarmup(walk_);
  }

  void step(Chain& chain) {
    if (chain.steps() < fading_.steps()) {
      adaptive_step(chain, chain.steps() + 1);
    } else {
      thinning_.repeat(chain, [&] { walk_.step(chain, current_); });
    }
    chain.record(current_);
    if (!chain.warming_up() && chain.steps() % steps_per_checked_draw == 0) lost_modes_.draw(current_);
    if (chain.steps() >= last_step_) chain.finish();
  }

  static void plan(Chains<Rsap> chains, Chain& chain, Plan& plan) {
    if (!plan.warming_up()) return;
    Rsap& first = *chains[0];
    if (const std::uint64_t adaptive = first.fading_.steps(); chain.steps() < adaptive) {
      plan.set_progress(static_cast<double>(chain.steps()) / static_cast<double>(adaptive));
      plan.set_round_steps(std::min(adaptive - chain.steps(), adaptive / adaptive_rounds + 1));
    } else if (!chain.is_last_stage()) {
      prepare_hand_over(chains, chain, plan);
    } else if (first.finds_widths_) {
      first.warmup_.plan(kit::each(chains, &Rsap::walk_), chain, plan);
    } else {
      for (Rsap* each : chains) each->walk_.end_warmup();
      plan.end_warmup();
    }
  }

  static void report(Chains<Rsap> chains, Chain& chain, Report& report) {
    kit::Tally adaptive, plain;
    for (const Rsap* each : chains) {
      adaptive += each->tally_;
      plain += each->walk_.tallies()[0];
    }
    const kit::Proposal& proposal = chains[0]->walk_.proposal();
    std::vector<double> widths = proposal.shape().widths();
    for (double& width : widths) width *= proposal.blocks()[0].scale;
    report.set("width", widths);
    report.set("acceptance", plain.rate());
    report.set("adaptive_acceptance", adaptive.rate());
    report.set("warmup_steps", chains[0]->fading_.steps() + chains[0]->warmup_.steps());
    if (const auto lost = rsap::LostModes::find(kit::each(chains, &Rsap::lost_modes_)))
      chain.warn("the draws leave out another mode, near " + chain.space().name(lost->first) + " = " +
                 kit::rounded(lost->second) +
                 ", that the adaptive steps visited; tempering would weigh both");
  }

  void state(Archive& archive) {
    archive(current_, scaling_, lost_modes_, tally_, walk_, warmup_, last_step_);
  }

 private:
  void adaptive_step(Chain& chain, std::uint64_t n) {
    candidate_.assign(current_);
    scaling_.draw(chain.random(), widths_, stretch(n), fading_.fixed_probability(n), candidate_.x());
    chain.evaluate(candidate_);
    const bool accepted = kit::accept(chain.random(), candidate_.logpost() - current_.logpost()).accepted;
    if (accepted) std::swap(current_, candidate_);
    scaling_.learn(accepted);
    lost_modes_.visit(n - 1, current_);
    tally_.add(accepted);
  }

  /// A width that leaps between local modes is far too wide to sample one. So before another stage a fully
  /// adaptive walk settles the chains. Chains in different modes never meet the stop rule, so they get a
  /// limit.
  static void prepare_hand_over(Chains<Rsap> chains, Chain& chain, Plan& plan) {
    kit::WalkWarmup& warmup = chains[0]->warmup_;
    if (warmup.steps() == 0)
      for (Rsap* each : chains) each->walk_ = kit::RandomWalk(chain.space());
    warmup.plan(kit::each(chains, &Rsap::walk_), chain, plan);
    if (plan.warming_up()) return;
    for (Rsap* each : chains) each->last_step_ = chain.steps() + hand_over_limit * warmup.steps();
  }

  /// Widths tuned to the mode that a chain starts in would keep it there. So without `width` the adaptive
  /// steps sweep down from the priors' widths, and only the plain ones that follow are tuned.
  double stretch(std::uint64_t n) const {
    constexpr double first = 0.3, last = 0.003;
    const double share = static_cast<double>(n) / static_cast<double>(fading_.steps());
    return finds_widths_ ? first * std::exp(share * std::log(last / first)) : 1;
  }

  Point current_, candidate_;
  rsap::Fading fading_;
  rsap::RejectionScaling scaling_;
  rsap::LostModes lost_modes_;
  bool finds_widths_;
  kit::Thinning thinning_;
  std::vector<double> widths_;
  kit::Tally tally_;
  kit::RandomWalk walk_;
  kit::WalkWarmup warmup_;
  std::uint64_t last_step_ = UINT64_MAX;
};

}  // namespace

ERGODE_SAMPLER(Rsap)
