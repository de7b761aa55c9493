// What the chains' windows say about whether they have settled.
#pragma once

#include <kit/linalg/cholesky_factor.hpp>
#include <kit/walk/sliding_window.hpp>

namespace ergode::kit {

struct Mixing {
  /// About how many independent draws one chain's window holds, by batch means, in the direction that mixes
  /// worst. It is near 1 while the chains still drift or spread, and 0 if they stand still.
  double draws = 0;
  std::size_t chains = 1;
  bool chains_agree = true;
};

namespace detail {

/// Chains agree if the variance of their means is below this share of the variance within a round.
inline constexpr double max_variance_between_chains = 0.7;

/// Averages squared distances between means, in units of the spread within a round. It looks along each
/// coordinate, and along whitened ones, where a slow drift across a narrow ridge shows.
class MeanDistances {
 public:
  MeanDistances(const RunningMoments& within, const CholeskyFactor& whitening)
      : within_(within),
        whitening_(whitening),
        distance_(within.size()),
        sums_(within.size() + whitening.size()) {}

  void add(const RunningMoments& a, const RunningMoments& b) {
    for (std::size_t i = 0; i < distance_.size(); ++i) {
      const double variance = within_.covariance(i, i), period = within_.period(i);
      // An angle that goes all the way round within a round has no mean to compare.
      const double half_uniform_variance = period * period / 24;
      const bool has_mean = variance > 0 && (period == 0 || variance < half_uniform_variance);
      distance_[i] = has_mean ? periodic_difference(a.mean(i), b.mean(i), period) : 0;
      if (has_mean) sums_[i] += distance_[i] * distance_[i] / variance;
    }
    whitening_.whiten(distance_);
    for (std::size_t i = 0; i < whitening_.size(); ++i)
      sums_[distance_.size() + i] += distance_[i] * distance_[i];
    ++pairs_;
  }

  /// The variance of a mean, in the worst direction.
  double worst() const { return pairs_ > 0 ? std::ranges::max(sums_) / (2 * pairs_) : 0; }

 private:
  const RunningMoments& within_;
  const CholeskyFactor& whitening_;
  std::vector<double> distance_, sums_;
  double pairs_ = 0;
};

}  // namespace detail

/// The first `parameters` coordinates must all move. Any others, such as the log-density, may be constant.
inline Mixing measure_mixing(std::span<const SlidingWindow* const> windows, std::size_t parameters) {
  Mixing mixing{.chains = windows.size()};
  RunningMoments within = windows[0]->rounds()[0];
  within.clear();
  for (const SlidingWindow* window : windows) {
    if (!window->full()) return mixing;
    for (const RunningMoments& round : window->rounds()) within.merge_within(round);
  }
  for (std::size_t i = 0; i < parameters; ++i)
    if (!(within.covariance(i, i) > 0)) return mixing;

  CholeskyFactor whitening;
  if (within.kind() == RunningMoments::Kind::covariances) {
    std::vector<double> covariance(parameters * parameters);
    within.write_covariance(covariance, parameters);
    whitening = CholeskyFactor::dense(parameters);
    if (!whitening.factorise(covariance)) return mixing;
  }

  detail::MeanDistances rounds(within, whitening), chains(within, whitening);
  RunningMoments own = within, neighbour = within;
  windows.back()->total(neighbour);
  for (const SlidingWindow* window : windows) {
    for (std::size_t a = 0; a < SlidingWindow::length; ++a)
      for (std::size_t b = 0; b < a; ++b) rounds.add(window->rounds()[a], window->rounds()[b]);
    window->total(own);
    chains.add(own, neighbour);
    std::swap(own, neighbour);
  }
  mixing.draws = std::min(SlidingWindow::length / rounds.worst(), neighbour.count());
  mixing.chains_agree = chains.worst() < detail::max_variance_between_chains;
  return mixing;
}

}  // namespace ergode::kit
