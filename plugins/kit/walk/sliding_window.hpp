// The recent past of a chain.
#pragma once

#include <array>
#include <kit/linalg/running_moments.hpp>

namespace ergode::kit {

/// The moments of a chain's last four rounds. Older draws are forgotten entirely.
class SlidingWindow {
 public:
  static constexpr std::size_t length = 4;

  SlidingWindow() = default;
  SlidingWindow(const std::vector<double>& periods, RunningMoments::Kind kind) {
    rounds_.fill(RunningMoments(periods, kind));
  }

  void add(std::span<const double> x) { rounds_.back().add(x); }
  /// Drops the oldest round.
  void begin_round() {
    std::rotate(rounds_.begin(), rounds_.begin() + 1, rounds_.end());
    rounds_.back().clear();
  }
  void clear() {
    for (RunningMoments& round : rounds_) round.clear();
  }

  bool full() const { return rounds_.front().count() > 0; }
  /// Oldest first.
  const std::array<RunningMoments, length>& rounds() const { return rounds_; }

  /// Fills `sum`, which has the rounds' layout, with the moments of the whole window.
  void total(RunningMoments& sum) const {
    sum.clear();
    for (const RunningMoments& round : rounds_) sum.merge(round);
  }

  void state(auto& archive) {
    for (RunningMoments& round : rounds_) archive(round);
  }

 private:
  std::array<RunningMoments, length> rounds_;
};

/// The covariance within chains, pooled over their windows.
inline RunningMoments pooled_moments(std::span<const SlidingWindow* const> windows) {
  RunningMoments pooled = windows[0]->rounds()[0], own = pooled;
  pooled.clear();
  for (const SlidingWindow* window : windows) {
    window->total(own);
    pooled.merge_within(own);
  }
  return pooled;
}

}  // namespace ergode::kit
