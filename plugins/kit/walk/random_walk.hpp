// The adaptive Metropolis kernel. With <kit/walk/warmup.hpp> it is a whole sampler:
//
//   void step(ergode::Chain& chain) {
//     walk.step(chain, current);
//     chain.record(current);
//   }
//   static void plan(ergode::Chains<Mine> chains, ergode::Chain& chain, ergode::Plan& plan) {
//     if (plan.warming_up()) chains[0]->warmup.plan(kit::each(chains, &Mine::walk), chain, plan);
//   }
#pragma once

#include <ergode/chain.hpp>
#include <kit/accept.hpp>
#include <kit/walk/proposal_tuner.hpp>
#include <kit/walk/scale_search.hpp>

namespace ergode::kit {

/// ln [prior likelihood^beta]. Where the likelihood is zero, so is this density, even for beta = 0.
inline double tempered_density(PointView point, double beta) {
  return point.finite() ? point.logprior() + beta * point.loglike()
                        : -std::numeric_limits<double>::infinity();
}

/// One member of every chain, to pool it.
template <class Sampler, class Member>
std::vector<Member*> each(std::span<Sampler* const> chains, Member Sampler::*member) {
  std::vector<Member*> members;
  for (Sampler* chain : chains) members.push_back(&(chain->*member));
  return members;
}

/// It never evaluates the current point again, so it is exact also on an unbiased estimate of the
/// likelihood (Andrieu and Roberts 2009). It adapts until `end_warmup`. A step allocates nothing.
class RandomWalk {
 public:
  RandomWalk() = default;
  explicit RandomWalk(const Space& space, const WalkSettings& settings = {})
      : tuner_(space, settings),
        search_(proposal().size()),
        candidate_(space.point()),
        stage_(settings.adaptation == Adaptation::none ? Stage::tuning : Stage::searching),
        trusted_shape_(!settings.covariance.empty()),
        keeps_adapting_(settings.adapt_after_warmup),
        noisy_(space.stochastic() && settings.adaptation != Adaptation::none) {
    for (const ProposalBlock& block : proposal().blocks())
      moves_.push_back(settings.oversample.empty() ? 1
                                                   : settings.oversample[proposal().subset()[block.first]]);
    tallies_.resize(moves_.size());
  }

  /// Moves every block its number of times, aiming at prior x likelihood^beta. True if `current` changed.
  bool step(Chain& chain, Point& current, double beta = 1) {
    bool moved = false;
    do {
      candidate_.assign(current);
      propose(chain.random(), candidate_.x());
      chain.evaluate(candidate_);
      if (decide(chain.random(), current, candidate_, beta)) {
        std::swap(current, candidate_);
        moved = true;
      }
    } while (mid_step());
    return moved;
  }

  // The halves of one move, for a sampler that evaluates many walks' candidates in a batch.

  /// `x` arrives as a copy of the current parameters.
  void propose(Random& random, std::span<double> x) {
    // Noise in the likelihood rejects even the smallest move. Tiny moves measure how often, so that the
    // adapters do not shrink the proposal to nothing in pursuit of a rate that cannot be had.
    probing_ = noisy_ && stage_ != Stage::fixed && !mid_step() && ++steps_since_probe_ == steps_per_probe;
    if (probing_) {
      tuner_.proposal().draw(random, x, 0, probe_size);
    } else if (stage_ == Stage::searching) {
      search_.draw(random, tuner_.proposal(), x);
    } else {
      tuner_.proposal().draw(random, x, block_);
    }
  }

  /// True if the evaluated `candidate` is to replace `current`.
  bool decide(Random& random, PointView current, PointView candidate, double beta = 1) {
    const double from = tempered_density(current, beta), to = tempered_density(candidate, beta);
    const Decision decision = accept(random, to - from);
    if (probing_) {
      steps_since_probe_ = 0;
      ceiling_ += probe_gain * (decision.probability - ceiling_);
    } else if (stage_ == Stage::searching) {
      search_.learn(feedback(decision), decision.accepted ? to - from : 0);
    } else {
      tallies_[block_].add(decision.accepted);
      if (stage_ != Stage::fixed) tuner_.learn_from_move(feedback(decision), decision.accepted);
      advance();
      if (stage_ != Stage::fixed && !mid_step())
        tuner_.learn_from_draw(decision.accepted ? candidate.x() : current.x(),
                               decision.accepted ? to : from);
    }
    return decision.accepted;
  }

  /// Whether the step has more moves to make.
  bool mid_step() const { return block_ > 0 || repeat_ > 0; }

  /// Between the rounds of warm-up, for walks with one target.
  static Mixing pool(std::span<RandomWalk* const> walks) {
    if (!walks[0]->searching()) return ProposalTuner::pool(each(walks, &RandomWalk::tuner_));
    if (ScaleSearch::pool(each(walks, &RandomWalk::search_)))
      for (RandomWalk* walk : walks) walk->end_search();
    return {};
  }

  /// The first rounds of warm-up look for the scales, and need `search_steps` each.
  bool searching() const { return stage_ == Stage::searching; }
  std::uint64_t search_steps() const { return search_.round_steps(); }
  void end_search() {
    if (!searching()) return;
    search_.apply(tuner_.proposal().shape(), trusted_shape_);
    stage_ = Stage::tuning;
  }

  void end_warmup() {
    end_search();
    tuner_.end_warmup();
    stage_ = keeps_adapting_ ? Stage::tuning : Stage::fixed;
    std::ranges::fill(tallies_, Tally{});
  }

  ProposalTuner& tuner() { return tuner_; }
  const Proposal& proposal() const { return tuner_.proposal(); }
  /// By block, slowest first; since warm-up ended.
  std::span<const Tally> tallies() const { return tallies_; }

  void state(auto& archive) {
    archive(tuner_, search_, candidate_, moves_, tallies_, stage_, trusted_shape_, keeps_adapting_, noisy_,
            steps_since_probe_, ceiling_);
  }

 private:
  enum class Stage { searching, tuning, fixed };

  // The probes of a noisy likelihood.
  static constexpr int steps_per_probe = 4;
  static constexpr double probe_size = 1e-6;  // of a usual move: only the noise changes over it
  static constexpr double probe_gain = 0.25;  // the latest probe's share in the running mean

  /// A move that laps a circle counts as too long, or a flat angle would let the proposal grow for ever.
  AcceptanceFeedback feedback(Decision decision) const {
    return {proposal().last_lapped() ? 0 : decision.probability, ceiling_};
  }

  void advance() {
    if (++repeat_ < moves_[block_]) return;
    repeat_ = 0;
    if (++block_ == moves_.size()) block_ = 0;
  }

  ProposalTuner tuner_;
  ScaleSearch search_;
  Point candidate_;
  std::vector<std::int64_t> moves_;  // per step, by block
  std::vector<Tally> tallies_;
  Stage stage_ = Stage::fixed;
  bool trusted_shape_ = false, keeps_adapting_ = false, noisy_ = false;
  int steps_since_probe_ = 0;
  double ceiling_ = 1;

  // Within a step.
  std::size_t block_ = 0;
  std::int64_t repeat_ = 0;
  bool probing_ = false;
};

}  // namespace ergode::kit
