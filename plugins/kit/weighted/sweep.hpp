// Evaluates a numbered sequence of points, one batch a step, for samplers whose points do not depend on
// each other's likelihoods.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <ergode/sampler.hpp>
#include <kit/text.hpp>

namespace ergode::kit {

class Sweep {
 public:
  /// A weighted sampler that needs no start, with the option `batch`.
  static void describe(SamplerDescription& about, int batch = 256) {
    about.weighted();
    about.needs_no_start();
    about.integer("batch", "Points that are evaluated at once; make it a multiple of the workers")
        .between(1, 1e6)
        .fallback(batch);
  }

  explicit Sweep(SamplerSetup& setup) : points_(setup.space().batch()), batch_(setup.integer("batch")) {}

  std::uint64_t done() const { return done_; }
  void rewind() { done_ = 0; }

  /// Evaluates the next batch out of `total` points, and says whether that was the last. It calls
  /// `place(index, parameters)` before and `take(index, point)` after, both in order of index.
  bool advance(Chain& chain, std::uint64_t total, auto&& place, auto&& take) {
    points_.resize(std::min(batch_, total - std::min(total, done_)));
    for (std::size_t i = 0; i < points_.size(); ++i) place(done_ + i, points_[i].x());
    if (!points_.empty()) chain.evaluate(points_);
    for (std::size_t i = 0; i < points_.size(); ++i) take(done_ + i, PointView(points_[i]));
    done_ += points_.size();
    return done_ >= total;
  }

  /// Rounds of one batch keep the progress line current when the likelihood is slow.
  static void show_progress(Plan& plan, double done, double total) {
    plan.set_round_steps(1);
    plan.set_progress(std::min(1.0, done / total));
  }

  void state(Archive& archive) { archive(done_); }

 private:
  Batch points_;
  std::uint64_t batch_, done_ = 0;
};

/// How many independent draws to make: the sampler's own option if above 0, else what the stop rule wants.
inline std::uint64_t draws_to_make(std::uint64_t option, Chain& chain, const Plan& plan) {
  if (option > 0 && plan.wanted_draws() > 0 && plan.wanted_draws() != option)
    chain.warn("its option 'draws' is set, so stop.draws has no effect on it");
  if (option > 0) return option;
  if (plan.wanted_draws() > 0) return plan.wanted_draws();
  constexpr std::uint64_t without_a_rule = 1000;
  return plan.wanted_ess() > 0 ? static_cast<std::uint64_t>(std::ceil(plan.wanted_ess())) : without_a_rule;
}

}  // namespace ergode::kit
