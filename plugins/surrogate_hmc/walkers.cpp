#include "walkers.hpp"

#include <algorithm>
#include <cmath>

namespace ergode::surrogate {
namespace {

/// A proposal is badly overrated if its residual is this far below the median.
constexpr double overrated_by = 3;
/// The residuals that are kept in one period, for their median and spread.
constexpr int max_residuals = 2000;
/// A short HMC move's length is log-uniform, from this share of a trajectory to a whole one.
constexpr double shortest_trajectory = 0.15;
/// Keeps the sums of importance weights finite.
constexpr double max_log_weight = 100.0;
/// A proposal is badly underrated if its log-weight exceeds the median residual by this, and by so many of
/// the residuals' standard deviations.
constexpr double underrated_by = 3.0;
constexpr double underrated_by_sds = 4;
/// It is an outlier if it also has this share of all the weight so far.
constexpr double outlier_mass_share = 0.05;
/// A walker is stuck after so many overrated proposals in a row, if so many rejections are less probable
/// than this.
constexpr int min_overrated_run = 8;
constexpr double stuck_probability = 1e-6;

}  // namespace

Move Walkers::choose(Chain& chain) const {
  if (metropolis() && chain.warming_up()) return random_walk;
  double left = chain.random().uniform();
  for (const Move move : {long_hmc, short_hmc})
    if ((left -= move_probabilities_[move]) < 0) return move;
  return random_walk;
}

bool Walkers::propose(Chain& chain, SurrogatePosterior& surrogate, Attempt& attempt, std::span<double> x) {
  if (attempt.move == short_hmc)
    return surrogate.run_hmc(
        chain, x, Tempering::tails,
        surrogate.one_trajectory_fraction() * std::pow(shortest_trajectory, chain.random().uniform()));
  if (attempt.move != random_walk) return surrogate.run_hmc(chain, x, Tempering::tails);
  if (metropolis()) {
    walks_[attempt.walker].propose(chain.random(), x);
  } else {
    attempt.log_hastings = surrogate.propose_random_walk(chain, x);
  }
  return true;
}

bool Walkers::decide(Chain& chain, SurrogatePosterior& surrogate, const Attempt& attempt,
                     PointView proposal) {
  const Point& current = points_[attempt.walker];
  if (attempt.move == random_walk && metropolis())
    return walks_[attempt.walker].decide(chain.random(), current, proposal);
  if (attempt.move == long_hmc) {
    int& overrated_runs = statistics_.overrated_runs[attempt.walker];
    const bool plausible =
        proposal.finite() && surrogate.predict(proposal).residual > expected_.centre - overrated_by;
    overrated_runs = plausible ? 0 : overrated_runs + 1;
  }
  if (!proposal.finite()) return false;
  double log_ratio = proposal.logpost() - current.logpost() + attempt.log_hastings;
  if (attempt.move != random_walk) {
    // The inner chain is reversible for the model's posterior, so only the model's error is left to judge.
    const Prediction from = surrogate.predict(current), to = surrogate.predict(proposal);
    log_ratio = surrogate.log_weight(to, Tempering::tails) - surrogate.log_weight(from, Tempering::tails);
    if (attempt.move == long_hmc)
      record_weight(to.residual, surrogate.log_weight(to, Tempering::tails), proposal);
  }
  const kit::Decision decision = kit::accept(chain.random(), log_ratio);
  statistics_.jumps[attempt.move] +=
      decision.probability * surrogate.squared_distance(chain.space(), current, proposal);
  return decision.accepted;
}

void Walkers::record_weight(double residual, double log_weight, PointView proposal) {
  if (statistics_.residuals.size() < max_residuals) statistics_.residuals.push_back(residual);
  statistics_.worst_residual = std::max(statistics_.worst_residual, residual - expected_.centre);
  const double excess = log_weight - expected_.centre, weight = std::exp(std::min(excess, max_log_weight));
  if (excess > std::max(underrated_by, underrated_by_sds * expected_.robust_sd)) {
    statistics_.underrated_mass += weight;
    if (weight > outlier_mass_share * statistics_.mass) outlier_ = proposal;
  }
  statistics_.mass += weight;
}

void Walkers::add_long_move(SurrogatePosterior& surrogate, std::size_t walker, PointView proposal) {
  const auto log_weight = [&](PointView point) {
    return point.finite() ? surrogate.log_weight(surrogate.predict(point), Tempering::tails) : -HUGE_VAL;
  };
  long_moves_.push_back({walker, as_vector(proposal.x()), log_weight(points_[walker]), log_weight(proposal)});
}

void Walkers::step(Chain& chain, SurrogatePosterior& surrogate, TrainingSet& training_set) {
  Batch proposals = chain.space().batch();
  std::vector<Attempt> attempts;
  long_moves_.clear();
  for (std::size_t k = 0; k < points_.size(); ++k) {
    Attempt attempt{k, choose(chain)};
    Point proposal = points_[k];
    if (!propose(chain, surrogate, attempt, proposal.x())) {
      if (attempt.move == long_hmc) add_long_move(surrogate, k, points_[k]);
      continue;
    }
    proposals.add().assign(proposal);
    attempts.push_back(attempt);
  }
  training_set.evaluate(chain, proposals);
  statistics_.overrated_runs.resize(points_.size());
  for (std::size_t k = 0; k < attempts.size(); ++k) {
    if (attempts[k].move == long_hmc) add_long_move(surrogate, attempts[k].walker, proposals[k]);
    const bool accepted = decide(chain, surrogate, attempts[k], proposals[k]);
    statistics_.tallies[attempts[k].move].add(accepted);
    if (accepted) points_[attempts[k].walker].assign(proposals[k]);
  }
  if (!training_set.full())
    for (const Point& point : points_) draws_.push_back({as_vector(point.x()), point.logpost()});
  record(chain);
}

void Walkers::record(Chain& chain) const {
  for (std::uint32_t k = 0; k < points_.size(); ++k) chain.record_to(k, points_[k]);
}

void Walkers::begin_period() {
  statistics_ = {.mass = statistics_.mass, .underrated_mass = statistics_.underrated_mass};
}

bool Walkers::stuck_on_false_peak() const {
  const kit::Tally& tally = statistics_.tallies[long_hmc];
  return std::ranges::any_of(statistics_.overrated_runs, [&](int overrated_runs) {
    return overrated_runs >= min_overrated_run &&
           std::pow(1 - tally.rate(), overrated_runs) < stuck_probability;
  });
}

void Walkers::adopt_metropolis(const Space& space) {
  walks_.assign(points_.size(), kit::RandomWalk(space));
  warmup_ = kit::WalkWarmup(walks_[0]);
}

void Walkers::plan_metropolis(Chain& chain, Plan& plan) {
  std::vector<kit::RandomWalk*> walks;
  for (kit::RandomWalk& one : walks_) walks.push_back(&one);
  warmup_.plan(walks, chain, plan);
}

}  // namespace ergode::surrogate
