#include "driver/scheduler.hpp"

#include <algorithm>

namespace ergode::core {
namespace {

// Chains take turns in slices, so that they stay abreast and an idle seat finds one to take over. A slice is
// long, because a chain that moves finds another seat's cache cold.
constexpr std::uint64_t slices_per_leg = 6, shortest_slice = 8;

/// Each seat has chains of its own, and takes another's only when those are done.
class Queues {
 public:
  explicit Queues(std::size_t seats) : queues_(seats) {}

  void add(std::size_t seat, ChainHost* chain) {
    const std::lock_guard lock(mutex_);
    queues_[seat].push_back(chain);
  }

  /// Puts `unfinished` back, if it is not null, and gives the seat's next chain or null.
  ChainHost* next(std::size_t seat, ChainHost* unfinished) {
    const std::lock_guard lock(mutex_);
    if (unfinished) queues_[seat].push_back(unfinished);
    auto& queue = !queues_[seat].empty() ? queues_[seat]
                                         : *std::ranges::max_element(
                                               queues_, {}, [](const auto& other) { return other.size(); });
    if (queue.empty()) return nullptr;
    ChainHost* chain = queue.front();
    queue.pop_front();
    return chain;
  }

 private:
  std::mutex mutex_;
  std::vector<std::deque<ChainHost*>> queues_;
};

}  // namespace

LegOutcome run_leg(const RunContext& run, std::span<const std::unique_ptr<ChainHost>> chains,
                   std::uint64_t last_step, std::uint64_t wanted_draws) {
  const std::size_t seats = std::min(run.pool.size(), chains.size());
  std::vector<std::size_t> due;
  for (std::size_t index = 0; index < chains.size(); ++index)
    if (chains[index]->due(last_step, wanted_draws)) due.push_back(index);
  if (due.empty()) return {};
  std::ranges::stable_sort(due, {}, [&](std::size_t index) { return chains[index]->steps; });
  Queues queues(seats);
  for (const std::size_t index : due) queues.add(index % seats, chains[index].get());
  const std::uint64_t behind = chains[due.front()]->steps;
  const std::uint64_t slice = std::max((last_step - behind) / slices_per_leg, shortest_slice);

  const Stopwatch watch;
  std::atomic<bool> interrupted = false;
  std::atomic<double> first_idle = 0;
  run.pool.work_together(seats, [&](Seat& seat) {
    for (ChainHost* chain = queues.next(seat.index(), nullptr); chain;) {
      const bool whole = chain->advance(seat, std::min(last_step, chain->steps + slice), wanted_draws);
      if (!whole) interrupted = true;
      if (run.control.pause || run.control.abort) {
        double none = 0;
        first_idle.compare_exchange_strong(none, watch.seconds());
        return;
      }
      chain = queues.next(seat.index(), whole && chain->due(last_step, wanted_draws) ? chain : nullptr);
    }
  });
  return {interrupted, first_idle > 0 ? watch.seconds() - first_idle : 0};
}

}  // namespace ergode::core
