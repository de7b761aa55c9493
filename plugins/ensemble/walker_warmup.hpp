// The warm-up of an ensemble, which has nothing to tune: it waits for the walkers to settle, and fetches
// back any that are stranded.
#pragma once

#include <kit/walk/warmup_schedule.hpp>

namespace ergode::ensemble {

class WalkerWarmup {
 public:
  WalkerWarmup(const Space& space, std::size_t walkers, std::optional<std::uint64_t> fixed_steps)
      : schedule_(space.dimension(), fixed_steps), draw_(space.dimension() + 1) {
    std::vector<double> periods = kit::Subset(space).periods();
    periods.push_back(0);
    const bool affordable = walkers * periods.size() * periods.size() < max_covariance_entries;
    windows_.assign(walkers, {periods, affordable ? kit::RunningMoments::Kind::covariances
                                                  : kit::RunningMoments::Kind::variances});
  }

  std::uint64_t steps() const { return schedule_.steps(); }
  std::uint64_t rescues() const { return rescues_; }

  void observe(const Batch& walkers) {
    for (std::size_t k = 0; k < walkers.size(); ++k) {
      std::ranges::copy(walkers[k].x(), draw_.begin());
      draw_.back() = walkers[k].logpost();
      windows_[k].add(draw_);
    }
  }

  void plan(Batch& walkers, Chain& chain, Plan& plan) {
    if (schedule_.can_spare(0)) rescue_stranded(walkers, chain.random());
    std::vector<const kit::SlidingWindow*> windows;
    for (const kit::SlidingWindow& window : windows_) windows.push_back(&window);
    const double readiness = schedule_.readiness(kit::measure_mixing(windows, draw_.size() - 1), plan);
    for (kit::SlidingWindow& window : windows_) window.begin_round();
    if (schedule_.next_round(readiness, chain, plan)) return;
    windows_.clear();
    plan.end_warmup();
  }

  void state(Archive& archive) { archive(schedule_, windows_, rescues_); }

 private:
  /// Of all walkers together. Beyond it the windows keep only variances, to bound their memory.
  static constexpr std::size_t max_covariance_entries = 2000000;
  // See `rescue_stranded`.
  static constexpr double stranded_drop_base = 20, stranded_drop_per_dimension = 3;
  static constexpr std::size_t walkers_per_rescue = 8;

  /// A walker far from the rest is offered only moves that are too short or too long, and may stay for ever.
  /// One that has lain far below the median all through its window joins another walker. The margin is wide
  /// enough to spare a broad, low mode that holds real mass.
  void rescue_stranded(Batch& walkers, Random& random) {
    const std::size_t dimension = draw_.size() - 1;
    if (!std::ranges::all_of(windows_, &kit::SlidingWindow::full)) return;
    std::vector<double> logposts;
    for (const kit::SlidingWindow& window : windows_)
      logposts.push_back(window.rounds().back().mean(dimension));
    std::vector<std::size_t> order(walkers.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t k) { return logposts[k]; });

    const std::size_t half = order.size() / 2;
    const double floor = logposts[order[half]] - stranded_drop_base -
                         stranded_drop_per_dimension * static_cast<double>(dimension);
    const auto below_floor = [&](const kit::RunningMoments& round) { return round.mean(dimension) < floor; };
    // Only a few at a time, so that the walkers still span every direction.
    for (const std::size_t k : std::span(order).first(1 + order.size() / walkers_per_rescue)) {
      if (!std::ranges::all_of(windows_[k].rounds(), below_floor)) continue;
      walkers[k].assign(walkers[order[half + random.below(order.size() - half)]]);
      windows_[k].clear();
      ++rescues_;
    }
  }

  kit::WarmupSchedule schedule_;
  std::vector<kit::SlidingWindow> windows_;  // of the parameters, then the log-posterior
  std::vector<double> draw_;
  std::uint64_t rescues_ = 0;
};

}  // namespace ergode::ensemble
