// A short random search from the best live point, so that a run's best chi-square is the peak's.
#pragma once

#include <cmath>
#include <ergode/chain.hpp>

#include "bound.hpp"

namespace ergode::nested {

/// Its points take no part in the evidence or the posterior. The host keeps the best that it evaluates.
///
/// NLopt's algorithms call the likelihood one point at a time and cannot be saved midway. This search keeps
/// the run's workers busy with batches, and takes its shape from the ellipsoids at no cost.
class PeakSearch {
 public:
  /// Evaluates one batch round the best point so far, shaped like its island. False when there is no more.
  bool advance(Chain& chain, const Bound& bound, const LivePoint& start) {
    const std::size_t d = start.unit.size();
    if (!bound.built() || rounds_ >= spare_rounds + d) return false;
    if (rounds_++ == 0) {
      best_.resize(d);
      bound.from_unit(start.unit, best_);
      loglike_ = start.loglike;
    }
    const Ellipsoid& island = bound.islands()[nearest_ellipsoid(bound.islands(), best_)];
    PointSet trials(d);
    Batch batch = chain.space().batch();
    std::vector<double> trial(d), unit(d);
    for (int i = 0; i < trials_per_round; ++i) {
      chain.random().fill_normal(trial);
      island.stretch(trial);
      const double size = step_size_ * chain.random().uniform() / static_cast<double>(d);
      for (std::size_t j = 0; j < d; ++j) trial[j] = best_[j] + size * trial[j];
      if (!in_unit_cube(trial)) continue;
      std::ranges::copy(trial, trials.add().begin());
      bound.to_unit(trial, unit);
      chain.space().from_unit(unit, batch.add().x());
    }
    if (!batch.empty()) chain.evaluate(batch);

    const double before = loglike_;
    int better = 0;
    for (std::size_t i = 0; i < batch.size(); ++i) {
      better += batch[i].loglike() > before;
      if (batch[i].loglike() <= loglike_) continue;
      loglike_ = batch[i].loglike();
      best_.assign(trials[i].begin(), trials[i].end());
    }
    step_size_ *= step_factor(better);
    return true;
  }

  void state(auto& archive) { archive(best_, loglike_, step_size_, rounds_); }

 private:
  static constexpr std::size_t spare_rounds = 8;  // beyond one for each parameter
  static constexpr int trials_per_round = 32;

  /// The step grows while a quarter of the trials succeed, as in an evolution strategy.
  static double step_factor(int successes) {
    constexpr double growth = 1.3, gentle_shrinkage = 0.8, shrinkage = 0.5;
    if (successes >= trials_per_round / 4) return growth;
    return successes >= trials_per_round / 8 ? gentle_shrinkage : shrinkage;
  }

  std::vector<double> best_;
  double loglike_ = 0, step_size_ = 0.5;
  std::size_t rounds_ = 0;
};

}  // namespace ergode::nested
