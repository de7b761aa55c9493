// The whole warm-up of random walks that share a target: find the scales, learn the shape, stop.
#pragma once

#include <kit/walk/random_walk.hpp>
#include <kit/walk/warmup_schedule.hpp>

namespace ergode::kit {

/// It counts its own steps, so it may begin in the middle of a run.
class WalkWarmup {
 public:
  WalkWarmup() = default;
  explicit WalkWarmup(const RandomWalk& walk, std::optional<std::uint64_t> fixed_steps = {})
      : schedule_(walk.proposal().blocks()[0].size, fixed_steps) {}

  /// Call it from the sampler's `plan` while warming up, on one chain's copy. It ends warm-up in time.
  void plan(std::span<RandomWalk* const> walks, Chain& chain, Plan& plan) {
    const Mixing mixing = schedule_.steps() > 0 ? RandomWalk::pool(walks) : Mixing{};
    if (!schedule_.can_spare(walks[0]->search_steps()))
      for (RandomWalk* walk : walks) walk->end_search();
    const std::uint64_t steps = walks[0]->searching() ? walks[0]->search_steps() : 0;
    if (schedule_.next_round(schedule_.readiness(mixing, plan), chain, plan, steps)) return;
    for (RandomWalk* walk : walks) walk->end_warmup();
    plan.end_warmup();
  }

  std::uint64_t steps() const { return schedule_.steps(); }

  void state(auto& archive) { archive(schedule_); }

 private:
  WarmupSchedule schedule_;
};

}  // namespace ergode::kit
