#include "kernel_hmc.hpp"

#include <kit/linalg/running_moments.hpp>

namespace ergode::kmc {
namespace {

/// After the walk's warm-up: one round of walking to make a history, then rounds with a force.
constexpr int last_round = 4;
/// After warm-up, one trajectory in so many takes any of the trial lengths: in a tail, where the force is
/// poor, only short ones succeed.
constexpr std::uint64_t trajectories_per_trial = 4;
/// A trajectory's length varies between these multiples of its mean, against resonance.
constexpr double min_jitter = 0.3, max_jitter = 1.7;
/// The draws that a fit takes, for each feature. Lite's cross-validation leaves a third of them out.
constexpr double finite_draws = 6, lite_draws = 1.5;
constexpr std::size_t update_draws = 4;

/// The calls in a round, of all chains. A walk takes about 3d steps for an independent draw, and a covariance
/// needs a multiple of d of those.
struct RoundLength {
  std::size_t base, linear, quadratic;
  std::size_t calls(std::size_t d) const { return base + d * (linear + quadratic * d); }
};
constexpr RoundLength walking_round{400, 150, 15}, hmc_round{500, 50, 5};
/// For each chain, however many there are.
constexpr std::size_t extra_steps = 10;

kit::RunningMoments moments_of(const Space& space, const Sample& draws) {
  kit::RunningMoments moments(kit::Subset(space).periods(), kit::RunningMoments::Kind::covariances);
  for (std::size_t k = 0; k < draws.size(); ++k) moments.add(draws[k]);
  return moments;
}

Sample unconstrained(const kit::Unconstrained& map, Sample draws) {
  for (std::size_t k = 0; k < draws.values.size(); ++k)
    draws.values[k] = map.coordinate(k % draws.dimension, draws.values[k]);
  return draws;
}

}  // namespace

bool SurrogateScore::choose_coordinates(const Space& space, const Sample& draws) {
  const std::size_t d = space.dimension();
  // Score matching integrates by parts, which fails at a wall that the density reaches.
  map = kit::Unconstrained(space);
  const kit::RunningMoments bounded = moments_of(space, draws);
  for (std::size_t i = 0; i < d; ++i) map.fit(i, bounded.mean(i), std::sqrt(bounded.covariance(i, i)));

  const kit::RunningMoments moments = moments_of(space, unconstrained(map, draws));
  centre.clear();
  for (std::size_t i = 0; i < d; ++i) centre.push_back(moments.mean(i));
  std::vector<double> covariance(d * d);
  moments.write_covariance(covariance, d);
  const std::optional<kit::Metric> dense = kit::Metric::dense(covariance, d);
  if (dense) metric = *dense;
  return dense.has_value();
}

void SurrogateScore::whiten(const Space& space, std::span<double> y) const {
  for (std::size_t i = 0; i < y.size(); ++i) y[i] = space.difference(i, y[i], centre[i]);
  metric.whiten(y);
}

Sample SurrogateScore::whitened(const Space& space, Sample draws) const {
  draws = unconstrained(map, std::move(draws));
  for (std::size_t k = 0; k < draws.size(); ++k)
    whiten(space, std::span(draws.values).subspan(k * draws.dimension, draws.dimension));
  return draws;
}

void KernelHmc::describe_options(SamplerDescription& about) {
  about.allows_stochastic();
  about.real("bandwidth", "The kernel's sigma, in whitened coordinates; default: cross-validated").above(0);
  about.real("ridge", "The regulariser lambda; default: cross-validated").above(0);
  about.real("length", "A trajectory's mean length, in posterior widths; default: tuned").above(0);
  about.integer("steps", "Leapfrog steps per trajectory; they call no likelihood").at_least(1).fallback(8);
  about.real("walk_share", "The share of moves that are random-walk steps").between(0, 1).fallback(0.1);
}

KernelHmc::KernelHmc(SamplerSetup& setup, Features features, std::size_t size)
    : settings_{features, size, setup.real("bandwidth", 0), setup.real("ridge", 0)},
      leapfrog_steps_(setup.integer("steps")),
      walk_share_(setup.real("walk_share")),
      fixed_length_(setup.real("length", 0)),
      current_(setup.start()),
      candidate_(current_),
      walk_(setup.space(), {.covariance = {setup.covariance().begin(), setup.covariance().end()}}),
      warmup_(walk_),
      history_{setup.dimension()},
      score_{kit::Unconstrained(setup.space())} {}

void KernelHmc::step(Chain& chain) {
  if (score_.ready && chain.random().uniform() >= walk_share_) {
    hmc_step(chain);
  } else {
    walk_.step(chain, current_);
  }
  if (round_ > 0 && chain.warming_up()) history_.add(current_.x());
  chain.record(current_);
}

void KernelHmc::hmc_step(Chain& chain) {
  const Space& space = chain.space();
  Random& random = chain.random();
  std::vector<double> z(space.dimension());
  const auto force = [&](kit::PhasePoint& phase) {
    z = phase.position;
    score_.whiten(space, z);
    score_.fit.score(z, phase.force);
    return true;
  };
  kit::PhasePoint start(z.size());
  score_.map.unconstrain(current_.x(), start.position);
  start.log_density = current_.logpost() + score_.map.constrain(start.position, z);
  random.fill_normal(start.momentum);
  force(start);
  const std::vector<double> origin = z;

  const bool trying = fixed_length_ == 0 && (chain.warming_up() || random.below(trajectories_per_trial) == 0);
  const std::size_t trial = trying ? random.below(lengths.size()) : 0;
  const double usual_length = fixed_length_ > 0 ? fixed_length_ : length_;
  const double length = trying ? lengths[trial] : usual_length;
  const double step_size =
      length * random.uniform(min_jitter, max_jitter) / static_cast<double>(leapfrog_steps_);
  kit::PhasePoint end = start;
  for (std::int64_t k = 0; k < leapfrog_steps_; ++k) kit::leapfrog(end, score_.metric, step_size, force);

  end.log_density = score_.map.constrain(end.position, candidate_.x());
  if (std::isfinite(end.log_density)) {
    chain.evaluate(candidate_);
    end.log_density += candidate_.logpost();
  }
  const kit::Decision decision = kit::accept(random, start.energy() - end.energy());
  if (decision.accepted) std::swap(current_, candidate_);
  tally_.add(decision.accepted);
  trials_[trial].count += 1;
  // A jump to the far side gains no more for the spread than one to the middle.
  for (std::size_t i = 0; i < z.size() && decision.probability > 0; ++i)
    trials_[trial].jumps += decision.probability * std::pow(std::abs(z[i]) - std::abs(origin[i]), 2);
}

void KernelHmc::refit(const std::vector<KernelHmc*>& chains, Chain& chain) {
  KernelHmc& first = *chains[0];
  const Space& space = chain.space();
  // The last round leaves the coordinates and the features alone, so the finite fit needs only an update.
  const bool updating =
      first.settings_.features == Features::finite && first.score_.ready && first.round_ == last_round - 1;
  Sample draws{space.dimension()};
  for (KernelHmc* one : chains) {
    for (std::size_t k = updating ? one->fitted_ : 0; k < one->history_.size(); ++k)
      draws.add(one->history_[k]);
    one->fitted_ = one->history_.size();
  }
  SurrogateScore score = first.score_;
  if (updating) {
    score.fit.add(score.whitened(space, draws.thinned(update_draws * first.settings_.size)));
  } else {
    if (!score.choose_coordinates(space, draws)) return;
    const double per_feature = first.settings_.features == Features::finite ? finite_draws : lite_draws;
    const auto kept = static_cast<std::size_t>(per_feature * static_cast<double>(first.settings_.size));
    score.fit = ScoreFit(score.whitened(space, draws.thinned(kept)), first.settings_, chain.random());
    score.ready = true;
  }
  for (KernelHmc* one : chains) {
    one->score_ = score;
    one->trials_ = {};
  }
}

void KernelHmc::choose_length(const std::vector<KernelHmc*>& chains) {
  double best = -1, length = 1;
  for (std::size_t k = 0; k < lengths.size(); ++k) {
    Trial total;
    for (const KernelHmc* one : chains) {
      total.count += one->trials_[k].count;
      total.jumps += one->trials_[k].jumps;
    }
    if (!(total.jumps / total.count > best)) continue;
    best = total.jumps / total.count;
    length = lengths[k];
  }
  for (KernelHmc* one : chains) {
    one->length_ = one->fixed_length_ > 0 ? one->fixed_length_ : length;
    one->history_.values = {};
    one->tally_ = {};
  }
}

void KernelHmc::plan_all(const std::vector<KernelHmc*>& chains, Chain& chain, Plan& plan) {
  KernelHmc& first = *chains[0];
  if (first.round_ == 0) {
    first.warmup_.plan(kit::each(Chains<KernelHmc>(chains), &KernelHmc::walk_), chain, plan);
    if (plan.warming_up()) return;
    plan.return_to_warmup();
  } else if (first.round_ < last_round) {
    refit(chains, chain);
  } else {
    if (!first.score_.ready)
      chain.warn("the chains moved too little to fit a score to, so they only walk at random");
    choose_length(chains);
    return plan.end_warmup();
  }
  const std::size_t calls = (first.round_ == 0 ? walking_round : hmc_round).calls(chain.space().dimension());
  for (KernelHmc* one : chains) ++one->round_;
  plan.set_progress(static_cast<double>(first.round_) / (last_round + 1));
  plan.set_round_steps(calls / chains.size() + extra_steps);
}

void KernelHmc::report_all(const std::vector<KernelHmc*>& chains, Report& report) {
  if (!chains[0]->score_.ready) return;
  kit::Tally tally;
  for (const KernelHmc* one : chains) tally += one->tally_;
  report.set("acceptance", tally.rate());
  report.set("bandwidth", chains[0]->score_.fit.bandwidth());
  report.set("ridge", chains[0]->score_.fit.ridge());
  report.set("length", chains[0]->length_);
}

void KernelHmc::state(Archive& archive) {
  archive(current_, walk_, warmup_, round_, history_, fitted_, score_, trials_, length_, tally_);
}

}  // namespace ergode::kmc
