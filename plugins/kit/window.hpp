// The recent past of a chain, and what the pasts of all chains say about mixing.
#pragma once

#include <array>
#include <kit/moments.hpp>
#include <limits>

namespace ergode::kit {

/// The moments of a chain's last four rounds. Older draws are forgotten entirely.
class Window {
 public:
  static constexpr std::size_t length = 4;

  Window() = default;
  Window(const std::vector<double>& periods, Moments::Kind kind) { rounds_.fill(Moments(periods, kind)); }

  void add(std::span<const double> x) { rounds_.back().add(x); }
  /// Drops the oldest round.
  void begin_round() {
    std::rotate(rounds_.begin(), rounds_.begin() + 1, rounds_.end());
    rounds_.back().clear();
  }
  void clear() {
    for (Moments& round : rounds_) round.clear();
  }

  bool full() const { return rounds_.front().count() > 0; }
  /// Oldest first.
  const std::array<Moments, length>& rounds() const { return rounds_; }

  /// Fills `sum`, which has the rounds' layout, with the moments of the whole window.
  void total(Moments& sum) const {
    sum.clear();
    for (const Moments& round : rounds_) sum.merge(round);
  }

  void state(auto& archive) {
    for (Moments& round : rounds_) archive(round);
  }

 private:
  std::array<Moments, length> rounds_;
};

/// The covariance within chains, pooled over their windows.
inline Moments pooled_moments(std::span<const Window* const> windows) {
  Moments pooled = windows[0]->rounds()[0], own = pooled;
  pooled.clear();
  for (const Window* window : windows) {
    window->total(own);
    pooled.merge_within(own);
  }
  return pooled;
}

/// About how many independent draws one chain's window holds, by batch means, for the coordinate that mixes
/// worst. It is near 1 while the chains still drift or spread, and 0 if they stand still. Chains are not
/// compared with each other: that is the stop rule's job, and more warm-up would not mend it.
inline double effective_draws(std::span<const Window* const> windows) {
  const Moments& layout = windows[0]->rounds()[0];
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < layout.size(); ++i) {
    double within = 0, between = 0;
    for (const Window* window : windows) {
      if (!window->full()) return 0;
      for (const Moments& round : window->rounds()) {
        within += round.covariance(i, i);
        for (const Moments& other : window->rounds())
          between += std::pow(periodic_difference(round.mean(i), other.mean(i), layout.period(i)), 2);
      }
    }
    within /= static_cast<double>(windows.size() * Window::length);
    between /= static_cast<double>(windows.size() * 2 * Window::length * (Window::length - 1));
    // An angle that goes all the way round within a round has mixed, and has no mean to compare.
    const bool goes_round = layout.period(i) > 0 && within > std::pow(layout.period(i), 2) / 24;
    if (goes_round) {
      least = std::min(least, layout.count());
    } else if (between > 0) {
      least = std::min(least, Window::length * within / between);
    }
  }
  return std::isfinite(least) ? least : 0;
}

}  // namespace ergode::kit
