// The warm-up of parallel tempering: builds the ladder, pools each level over the chains, and stops.
#pragma once

#include <kit/walk/warmup_schedule.hpp>

#include "replicas.hpp"

namespace ergode::tempering {

class LadderWarmup {
 public:
  /// The ladder gets `levels` temperatures. With `automatic` that is the most, and it stops at the first
  /// level that swaps readily with the prior.
  LadderWarmup(kit::WarmupSchedule schedule, std::size_t levels, bool automatic)
      : schedule_(schedule), levels_(levels), automatic_(automatic) {}

  std::uint64_t steps() const { return schedule_.steps(); }

  void plan(std::span<Replicas* const> chains, Chain& chain, Plan& plan) {
    const kit::Mixing mixing = steps() > 0 ? pool(chains) : kit::Mixing{};
    const kit::RandomWalk& cold = chains[0]->walks()[0];
    if (cold.searching() && !schedule_.can_spare(cold.search_steps()))
      for (Replicas* replicas : chains) replicas->walks()[0].end_search();

    // The levels start as copies of the coldest, so that only it has to search for the scales.
    std::uint64_t set_steps = cold.searching() ? cold.search_steps() : 0;
    if (set_steps == 0 && resize_ladder(chains)) {
      rounds_unchanged_ = 0;
      set_steps = schedule_.round_steps();  // so that a tall ladder does not double the rounds many times
    }
    const bool too_new =
        rounds_unchanged_++ < kit::SlidingWindow::length || chains[0]->walks().back().searching();
    const double readiness =
        too_new ? 0 : std::min(schedule_.readiness(mixing, plan), round_trip_share(chains));
    for (Replicas* replicas : chains) replicas->begin_round();
    if (schedule_.next_round(readiness, chain, plan, set_steps)) {
      last_round_ = plan.round_steps();
      return;
    }
    for (Replicas* replicas : chains) replicas->end_warmup();
    plan.end_warmup();
  }

  void state(Archive& archive) { archive(schedule_, last_round_, rounds_unchanged_, removals_); }

 private:
  /// Fresh draws from the prior are given up if, of at least so many, no more than this share are finite.
  static constexpr std::uint64_t min_prior_draws = 200;
  static constexpr double min_finite_share = 0.02;
  /// A level is added while the top swaps with the prior at less than this share of the target rate. If it
  /// hardly swaps at all, the ladder also grows by its size over the divisor.
  static constexpr double too_cold_share = 0.5, far_too_cold_rate = 1e-3;
  static constexpr std::size_t fast_growth_divisor = 3;
  static constexpr std::uint64_t max_removals = 8;

  /// Returns the coldest level's mixing.
  kit::Mixing pool(std::span<Replicas* const> chains) const {
    std::vector<Ladder*> ladders;
    for (Replicas* replicas : chains) ladders.push_back(&replicas->ladder());
    Ladder::pool(ladders, static_cast<double>(last_round_) / 2);

    kit::Mixing mixing;
    std::vector<kit::RandomWalk*> walks(chains.size());
    for (std::size_t level = chains[0]->walks().size(); level-- > 0;) {
      for (std::size_t c = 0; c < chains.size(); ++c) walks[c] = &chains[c]->walks()[level];
      mixing = kit::RandomWalk::pool(walks);
    }
    return mixing;
  }

  /// True if it changed.
  bool resize_ladder(std::span<Replicas* const> chains) {
    if (automatic_ && start_walking_on_prior(chains)) return true;
    const std::size_t size = chains[0]->ladder().size(),
                      wanted = automatic_ ? wanted_levels(chains) : levels_;
    removals_ += wanted < size;
    for (Replicas* replicas : chains) {
      while (replicas->ladder().size() < wanted) replicas->add_level();
      while (replicas->ladder().size() > wanted) replicas->remove_level();
    }
    return wanted != size;
  }

  /// Where the likelihood is zero on nearly all of the prior, fresh draws would hardly ever arrive.
  static bool start_walking_on_prior(std::span<Replicas* const> chains) {
    kit::Tally draws;
    for (const Replicas* replicas : chains) draws += replicas->prior_draws();
    if (!chains[0]->draws_from_prior() || draws.tried < min_prior_draws || draws.rate() > min_finite_share)
      return false;
    for (Replicas* replicas : chains) replicas->walk_on_prior();
    return true;
  }

  std::size_t wanted_levels(std::span<Replicas* const> chains) const {
    const Ladder& ladder = chains[0]->ladder();
    if (last_round_ == 0) return ladder.size();
    const auto overlap = [&](std::size_t level) {
      double sum = 0;
      for (const Replicas* replicas : chains) sum += replicas->prior_overlap(level);
      return sum / static_cast<double>(chains.size() * last_round_);
    };
    // The thresholds lie apart, and removals are rationed, so that noise cannot keep the ladder changing.
    std::size_t size = ladder.size();
    if (const double top = overlap(size - 1); top < too_cold_share * ladder.target_rate()) {
      const std::size_t extra = top < far_too_cold_rate ? size / fast_growth_divisor : 0;
      return std::min(levels_, size + 1 + extra);
    }
    while (removals_ < max_removals && size > 1 && overlap(size - 2) > ladder.target_rate()) --size;
    return size;
  }

  /// The share of the round trips that it takes to replace the points that the levels started with.
  static double round_trip_share(std::span<Replicas* const> chains) {
    const std::size_t levels = chains[0]->size();
    double trips = 0;
    for (const Replicas* replicas : chains) trips += static_cast<double>(replicas->round_trips());
    return levels == 1 ? 1 : trips / static_cast<double>(chains.size() * levels);
  }

  kit::WarmupSchedule schedule_;
  std::size_t levels_;
  bool automatic_;
  std::uint64_t last_round_ = 0, rounds_unchanged_ = 0, removals_ = 0;
};

}  // namespace ergode::tempering
