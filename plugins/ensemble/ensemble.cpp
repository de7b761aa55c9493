// An affine-invariant ensemble, with the stretch move of Goodman and Weare (2010) and the differential
// evolution of ter Braak (2006). Half of the walkers move at a time, as one batch, using the other half.
#include <ergode/sampler.hpp>
#include <kit/accept.hpp>
#include <kit/options.hpp>

#include "moves.hpp"
#include "starts.hpp"
#include "walker_warmup.hpp"

namespace {

using namespace ergode;
using namespace ergode::ensemble;

/// With move = "mixed".
constexpr double mixed_stretch_share = 0.2;
/// The default has this many walkers beyond the 2 d that let each half span the space.
constexpr std::size_t spare_walkers = 6;

class Ensemble {
 public:
  static void describe(SamplerDescription& about) {
    about.title("ensemble", "Affine-invariant walkers: the stretch move and differential evolution");
    about.population();
    about.allows_stochastic();
    about.integer("walkers", "At least twice the dimension; default 2 d + 6, or run.chains if that is more")
        .between(4, 10000);
    about
        .text("move",
              "The stretch move, differential evolution, or one part of the first to four of the second")
        .one_of({"mixed", "stretch", "differential"})
        .fallback("mixed");
    about.real("stretch", "The largest factor of a stretch move; default 2").above(1);
    Starts::describe(about);
    kit::WarmupSchedule::describe(about);
    kit::Thinning::describe(about);
  }

  explicit Ensemble(SamplerSetup& setup)
      : walkers_(setup.space().batch(read_walkers(setup))),
        candidates_(walkers_),
        log_hastings_(walkers_.size()),
        order_(walkers_.size()),
        starts_(setup, walkers_.size()),
        warmup_(setup.space(), walkers_.size(), kit::fixed_warmup(setup)),
        stretch_share_(setup.text("move") == "mixed" ? mixed_stretch_share : setup.text("move") == "stretch"),
        stretch_(setup.real("stretch", 2)),
        thinning_(setup) {
    kit::allow_option(setup, "stretch", stretch_share_ > 0, R"(with move = "mixed" or "stretch")");
    setup.set_walkers(walkers_.size());
  }

  void step(Chain& chain) {
    if (!walkers_[0].finite()) starts_.place(chain, walkers_);
    thinning_.repeat(chain, [&] { move_all(chain); });
    if (chain.warming_up()) warmup_.observe(walkers_);
    for (std::uint32_t k = 0; k < walkers_.size(); ++k) chain.record_to(k, walkers_[k]);
  }

  void plan(Chain& chain, Plan& plan) {
    if (!plan.warming_up()) return;
    warmup_.plan(walkers_, chain, plan);
    tally_ = {};
  }

  void report(Chain&, Report& report) const {
    report.set("walkers", walkers_.size());
    report.set("acceptance", tally_.rate());
    report.set("warmup_steps", warmup_.steps());
    report.set("stranded_walkers", warmup_.rescues());
  }

  void state(Archive& archive) { archive(walkers_, warmup_, tally_); }

 private:
  static std::size_t read_walkers(SamplerSetup& setup) {
    const std::size_t least = 2 * setup.dimension();
    if (!setup.has("walkers")) return std::max(least + spare_walkers, setup.chain_count());
    const auto walkers = static_cast<std::size_t>(setup.integer("walkers"));
    if (walkers < least)
      throw OptionError("walkers", "'walkers' must be at least " + std::to_string(least) +
                                       ", twice the number of sampled parameters, but it is " +
                                       std::to_string(walkers));
    return walkers;
  }

  void move_all(Chain& chain) {
    for (std::size_t k = 0; k < order_.size(); ++k) {
      order_[k] = k;
      std::swap(order_[k], order_[chain.random().below(k + 1)]);
    }
    const std::span<const std::size_t> all(order_);
    move(chain, all.first(all.size() / 2), all.subspan(all.size() / 2));
    move(chain, all.subspan(all.size() / 2), all.first(all.size() / 2));
  }

  void move(Chain& chain, std::span<const std::size_t> movers, std::span<const std::size_t> complement) {
    candidates_.resize(movers.size());
    for (std::size_t k = 0; k < movers.size(); ++k) {
      candidates_[k].assign(walkers_[movers[k]]);
      log_hastings_[k] = propose(chain, complement, candidates_[k].x());
    }
    chain.evaluate(candidates_);
    for (std::size_t k = 0; k < movers.size(); ++k) {
      MutablePointView walker = walkers_[movers[k]];
      const double log_ratio = candidates_[k].logpost() - walker.logpost() + log_hastings_[k];
      const bool accepted = kit::accept(chain.random(), log_ratio).accepted;
      if (accepted) walker.assign(candidates_[k]);
      tally_.add(accepted);
    }
  }

  double propose(Chain& chain, std::span<const std::size_t> complement, std::span<double> x) const {
    Random& random = chain.random();
    const std::size_t first = random.below(complement.size());
    if (random.uniform() < stretch_share_)
      return stretch_move(chain.space(), walkers_[complement[first]], stretch_, random, x);
    const std::size_t second = (first + 1 + random.below(complement.size() - 1)) % complement.size();
    return differential_move(chain.space(), walkers_[complement[first]], walkers_[complement[second]], random,
                             x);
  }

  Batch walkers_, candidates_;
  std::vector<double> log_hastings_;
  std::vector<std::size_t> order_;
  Starts starts_;
  WalkerWarmup warmup_;
  double stretch_share_, stretch_;
  kit::Thinning thinning_;
  kit::Tally tally_;
};

}  // namespace

ERGODE_SAMPLER(Ensemble)
