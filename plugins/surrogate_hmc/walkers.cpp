#include "walkers.hpp"

#include <algorithm>
#include <cmath>

namespace ergode::surrogate {

kit::Tally Evidence::total() const {
  kit::Tally all;
  for (const kit::Tally& tally : tallies) all += tally;
  return all;
}

Move Walkers::choose(Chain& chain) const {
  if (metropolis() && chain.warming_up()) return walk;
  double left = chain.random().uniform();
  for (const Move move : {far, near})
    if ((left -= shares_[move]) < 0) return move;
  return walk;
}

bool Walkers::propose(Chain& chain, Guide& guide, Attempt& attempt, std::span<double> x) {
  if (attempt.move == near)
    return guide.travel(chain, x, Heat::tails,
                        guide.one_trajectory() * std::pow(0.15, chain.random().uniform()));
  if (attempt.move != walk) return guide.travel(chain, x, Heat::tails);
  if (metropolis()) {
    walks_[attempt.walker].propose(chain.random(), x);
  } else {
    attempt.log_hastings = guide.wander(chain, x);
  }
  return true;
}

bool Walkers::decide(Chain& chain, Guide& guide, const Attempt& attempt, PointView proposal) {
  const Point& current = points_[attempt.walker];
  if (attempt.move == walk && metropolis())
    return walks_[attempt.walker].decide(chain.random(), current, proposal);
  if (attempt.move == far) {
    int& misses = evidence_.misses[attempt.walker];
    misses = proposal.finite() && guide.appraise(proposal).residual > expected_.centre - 3 ? 0 : misses + 1;
  }
  if (!proposal.finite()) return false;
  double log_ratio = proposal.logpost() - current.logpost() + attempt.log_hastings;
  if (attempt.move != walk) {
    // The inner chain is reversible for the model's posterior, so only the model's error is left to judge.
    const Appraisal from = guide.appraise(current), to = guide.appraise(proposal);
    log_ratio = guide.log_weight(to, Heat::tails) - guide.log_weight(from, Heat::tails);
    if (attempt.move == far) weigh(to.residual, guide.log_weight(to, Heat::tails), proposal);
  }
  const kit::Decision decision = kit::accept(chain.random(), log_ratio);
  evidence_.jumps[attempt.move] +=
      decision.probability * guide.squared_distance(chain.space(), current, proposal);
  return decision.accepted;
}

void Walkers::weigh(double residual, double log_weight, PointView proposal) {
  constexpr std::size_t enough_residuals = 2000;
  if (evidence_.residuals.size() < enough_residuals) evidence_.residuals.push_back(residual);
  evidence_.worst_residual = std::max(evidence_.worst_residual, residual - expected_.centre);
  const double excess = log_weight - expected_.centre, weight = std::exp(std::min(excess, 100.0));
  if (excess > std::max(3.0, 4 * expected_.scatter)) {
    evidence_.underrated_mass += weight;
    if (weight > 0.05 * evidence_.mass) surprise_ = proposal;
  }
  evidence_.mass += weight;
}

void Walkers::step(Chain& chain, Guide& guide, Notebook& notebook) {
  Batch proposals = chain.space().batch();
  std::vector<Attempt> attempts;
  for (std::size_t k = 0; k < points_.size(); ++k) {
    Attempt attempt{k, choose(chain)};
    Point proposal = points_[k];
    if (!propose(chain, guide, attempt, proposal.x())) continue;
    proposals.add().assign(proposal);
    attempts.push_back(attempt);
  }
  notebook.evaluate(chain, proposals);
  evidence_.misses.resize(points_.size());
  for (std::size_t k = 0; k < attempts.size(); ++k) {
    const bool accepted = decide(chain, guide, attempts[k], proposals[k]);
    evidence_.tallies[attempts[k].move].add(accepted);
    if (accepted) points_[attempts[k].walker].assign(proposals[k]);
  }
  if (!notebook.full())
    for (const Point& point : points_) draws_.push_back({as_vector(point.x()), point.logpost()});
  record(chain);
}

void Walkers::record(Chain& chain) const {
  for (std::uint32_t k = 0; k < points_.size(); ++k) chain.record_to(k, points_[k]);
}

void Walkers::begin_period() {
  evidence_ = {.mass = evidence_.mass, .underrated_mass = evidence_.underrated_mass};
}

bool Walkers::lured() const {
  constexpr double chance = 1e-6;
  const kit::Tally& tally = evidence_.tallies[far];
  return std::ranges::any_of(evidence_.misses, [&](int misses) {
    return misses >= 8 && std::pow(1 - tally.rate(), misses) < chance;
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
