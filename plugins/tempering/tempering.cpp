// Adaptive parallel tempering, after Miasojedow, Moulines and Vihola (2013), with the non-reversible swaps of
// Syed, Bouchard-Côté, Deligiannidis and Doucet (2022). Each chain has a whole ladder; only the likelihood is
// tempered.
#include <ergode/sampler.hpp>
#include <kit/options.hpp>

#include "ladder_warmup.hpp"

namespace {

using namespace ergode;
using namespace ergode::tempering;

constexpr std::int64_t most_levels = 96;
constexpr std::uint64_t enough_round_trips = 100;  // for modes' weights to about 0.05
/// After so many draws, the hottest level should spread over this share of the prior's width.
constexpr double min_hottest_draws = 100, min_hottest_spread = 0.25;

class Tempering {
 public:
  static void describe(SamplerDescription& about) {
    about.title("tempering", "Adaptive parallel tempering, for posteriors with several modes");
    about.allows_stochastic();
    about.integer("levels", "Temperatures; default: as many as reach the prior, and the prior itself")
        .between(1, most_levels);
    about
        .text("swaps",
              "Which neighbours swap: even and odd pairs in turn, one pair, all shuffled, or all in a row")
        .one_of({"nonrev", "single", "randperm", "sweep"})
        .fallback("nonrev");
    about.real("target_swap_rate", "What the temperatures are spaced for").above(0).below(1).fallback(0.234);
    about.real("max_temperature", "With `levels`: no temperature rises above this").above(1);
    about.boolean("save_levels", "Write the hot levels too, as samples_levelL_C.txt for level L of chain C")
        .fallback(false);
    kit::describe_walk_options(about, "ram");
    kit::WarmupSchedule::describe(about);
    kit::Thinning::describe(about);
  }

  explicit Tempering(SamplerSetup& setup)
      : automatic_(!setup.has("levels")),
        replicas_(setup.space(), setup.start(), kit::read_walk_options(setup, kit::fixed_warmup(setup)),
                  read_ladder(setup), swap_order_called(setup.text("swaps")), automatic_),
        warmup_(kit::WarmupSchedule(setup.dimension(), kit::fixed_warmup(setup)),
                setup.integer("levels", most_levels - 1), automatic_),
        hottest_(kit::Subset(setup.space()).periods(), kit::RunningMoments::Kind::variances),
        thinning_(setup) {
    if (!setup.boolean("save_levels")) return;
    kit::allow_option(setup, "save_levels", setup.integer("levels", most_levels) > 1,
                      "with two or more 'levels'");
    for (std::int64_t level = 2; level <= setup.integer("levels", most_levels); ++level)
      hot_streams_.push_back(setup.add_side_stream("level" + std::to_string(level)));
  }

  void step(Chain& chain) {
    thinning_.repeat(chain, [&] { replicas_.step(chain); });
    chain.record(replicas_.point(0));
    if (chain.warming_up()) return;
    if (!automatic_) hottest_.add(replicas_.point(replicas_.size() - 1).x());
    for (std::size_t level = 1; level < replicas_.size() && !hot_streams_.empty(); ++level)
      chain.record_to(hot_streams_[level - 1], replicas_.point(level));
  }

  static void plan(Chains<Tempering> chains, Chain& chain, Plan& plan) {
    if (plan.warming_up()) chains[0]->warmup_.plan(kit::each(chains, &Tempering::replicas_), chain, plan);
  }

  static void report(Chains<Tempering> chains, Chain& chain, Report& report) {
    Replicas& first = chains[0]->replicas_;
    std::vector<double> betas, swap_rates, acceptances;
    for (std::size_t level = 0; level < first.size(); ++level) {
      kit::Tally swaps, moves;
      for (Tempering* each : chains) {
        swaps += each->replicas_.swaps(level);
        if (level < first.ladder().size()) moves += each->replicas_.walks()[level].tallies()[0];
      }
      betas.push_back(first.beta(level));
      if (level + 1 < first.size()) swap_rates.push_back(swaps.rate());
      if (level < first.ladder().size()) acceptances.push_back(moves.rate());
    }
    std::uint64_t round_trips = 0;
    for (const Tempering* each : chains) round_trips += each->replicas_.round_trips();

    report.set("levels", first.size());
    report.set("inverse_temperatures", betas);
    report.set("swap_rates", swap_rates);
    report.set("round_trips", round_trips);
    report.set("acceptance", acceptances[0]);
    report.set("level_acceptance", acceptances);
    report.set("warmup_steps", chains[0]->warmup_.steps());
    if (first.size() > 1 && round_trips < enough_round_trips)
      chain.warn("only " + std::to_string(round_trips) +
                 " round trips between the coldest and the hottest level: too few to trust the weights of "
                 "separate modes. Run longer, for at least " +
                 std::to_string(enough_round_trips));
    if (chains[0]->automatic_ && !first.draws_from_prior())
      chain.warn(
          "the likelihood is zero on nearly all of the prior, so the top level walked in place of drawing "
          "from it; modes on separate islands may be missing");
    chains[0]->warn_if_too_cold(chain);
  }

  void state(Archive& archive) { archive(replicas_, warmup_, hottest_); }

 private:
  static Ladder read_ladder(const SamplerSetup& setup) {
    if (setup.has("max_temperature") && !setup.has("levels"))
      throw OptionError("max_temperature",
                        "'max_temperature' needs 'levels': without it the ladder must reach the prior");
    kit::allow_option(setup, "max_temperature", setup.integer("levels", 1) > 1, "with two or more 'levels'");
    // On a normal posterior, this ratio of temperatures swaps at about 0.234.
    const double ratio = std::exp(kit::standard_scale(setup.dimension()));
    return {setup.real("target_swap_rate"), ratio, setup.real("max_temperature", 1e300)};
  }

  /// Round trips prove nothing if the hottest level is itself caught in one region.
  void warn_if_too_cold(Chain& chain) const {
    for (std::size_t i = 0; hottest_.count() > min_hottest_draws && i < hottest_.size(); ++i) {
      const double share = std::sqrt(hottest_.covariance(i, i)) / chain.space().scale()[i];
      if (share < min_hottest_spread)
        return chain.warn("the hottest level spans only a small part of the prior of " +
                          chain.space().name(i) +
                          ", so distant modes may be missing: raise 'levels', or leave it unset");
    }
  }

  bool automatic_;
  Replicas replicas_;
  LadderWarmup warmup_;
  kit::RunningMoments hottest_;
  kit::Thinning thinning_;
  std::vector<std::uint32_t> hot_streams_;
};

}  // namespace

ERGODE_SAMPLER(Tempering)
