// How long the rounds of warm-up are, and when there have been enough.
#pragma once

#include <algorithm>
#include <cmath>
#include <ergode/chain.hpp>
#include <ergode/sampler_setup.hpp>
#include <kit/options.hpp>
#include <kit/walk/mixing.hpp>
#include <optional>
#include <string>

namespace ergode::kit {

/// Each round is 2^(1/4) times as long as the last, so the four rounds of a `SlidingWindow` always cover
/// about the last half of warm-up. Warm-up ends when the sampler finds that the window shows a settled chain,
/// or after the steps that the user set.
class WarmupSchedule {
 public:
  WarmupSchedule() = default;
  /// `dimension` sets the first round's length and the patience.
  explicit WarmupSchedule(std::size_t dimension, std::optional<std::uint64_t> fixed_steps = {})
      : dimension_(static_cast<double>(dimension)),
        round_(first_round_per_dimension * dimension_ + first_round_base),
        fixed_steps_(fixed_steps) {}

  /// Adds the option that `fixed_warmup` reads.
  static void describe(SamplerDescription& about) {
    about.integer("warmup", "Burn-in steps per chain; default: until the chains have settled").at_least(0);
  }

  /// Planned so far.
  std::uint64_t steps() const { return steps_; }

  /// The length of the next round of the doubling.
  std::uint64_t round_steps() const { return static_cast<std::uint64_t>(round_); }
  /// Whether half of a warm-up of a set length would still be left after so many more steps.
  bool can_spare(std::uint64_t steps) const { return !fixed_steps_ || steps_ + steps <= *fixed_steps_ / 2; }

  /// How near the chains are to having settled: 1 or more when they have. Each must have crossed its
  /// posterior several times. Together they must fix the covariance well enough that more tuning would cost
  /// more than it saves, which takes longer before a long run.
  double readiness(const Mixing& mixing, const Plan& plan) {
    const double long_run = std::clamp(std::sqrt(plan.wanted_ess() / usual_ess), 1.0, max_long_run_factor);
    const double together =
        (pooled_draws_base + pooled_draws_per_root_dimension * std::sqrt(dimension_)) * long_run;
    // A lone chain has no others to show it what it has missed.
    const double each = mixing.chains == 1 ? 2 * together : together / static_cast<double>(mixing.chains);
    const double share = mixing.draws / std::max(min_draws_per_chain, each);
    if (share < 1 || mixing.chains_agree) return share;
    // Chains that stand apart may yet meet along a ridge. If they are in different modes they never will, and
    // the stop rule says so.
    if (first_apart_ == 0) first_apart_ = steps_;
    return static_cast<double>(steps_) / static_cast<double>(wait_to_meet * first_apart_);
  }

  /// Plans the next round and returns true, or returns false if warm-up is over. A round of `steps`, if they
  /// are given, stands outside the doubling.
  bool next_round(double readiness, Chain& chain, Plan& plan, std::uint64_t steps = 0) {
    if (fixed_steps_ ? steps_ >= *fixed_steps_ : readiness >= 1) return false;
    if (!fixed_steps_ && static_cast<double>(steps_) >= patience(plan)) {
      chain.warn(
          "the chains had not settled after " + std::to_string(steps_) +
          " steps of warm-up, so their first draws may be biased; the option 'warmup' sets a longer one");
      return false;
    }
    if (steps == 0) {
      steps = round_steps();
      round_ *= std::pow(2, 1.0 / SlidingWindow::length);
    }
    // A last round much shorter than the others would tell little.
    if (fixed_steps_ && steps_ + steps + steps / 2 > *fixed_steps_) steps = *fixed_steps_ - steps_;
    plan.set_progress(fixed_steps_ ? static_cast<double>(steps_) / static_cast<double>(*fixed_steps_)
                                   : readiness);
    plan.set_round_steps(steps);
    steps_ += steps;
    return true;
  }

  void state(auto& archive) { archive(dimension_, round_, steps_, first_apart_, fixed_steps_); }

 private:
  // The first round, in steps: a few moves along each direction.
  static constexpr double first_round_base = 12, first_round_per_dimension = 4;
  // The independent draws that the windows must hold: of all chains, for the covariance, and of each, to
  // show that it crosses the posterior.
  static constexpr double pooled_draws_base = 20, pooled_draws_per_root_dimension = 5;
  static constexpr double min_draws_per_chain = 8;
  // Before a run for more than the usual ESS, the first of those grows as the root of the ratio.
  static constexpr double usual_ess = 1000, max_long_run_factor = 10;
  // Settled chains that disagree get this many times the steps so far to meet.
  static constexpr std::uint64_t wait_to_meet = 8;
  // The most steps of warm-up are a quadratic in the dimension, as is the time to learn a covariance.
  static constexpr double patience_base = 30000, patience_linear = 3000, patience_quadratic = 100;
  static constexpr double short_run_divisor = 8;

  /// Many times what a normal posterior needs, but less before a run of a set length.
  double patience(const Plan& plan) const {
    const double most = patience_base + dimension_ * (patience_linear + patience_quadratic * dimension_);
    const double draws = static_cast<double>(plan.wanted_draws());
    return draws > 0 ? std::clamp(draws, most / short_run_divisor, most) : most;
  }

  double dimension_ = 0, round_ = 0;
  std::uint64_t steps_ = 0, first_apart_ = 0;
  std::optional<std::uint64_t> fixed_steps_;
};

}  // namespace ergode::kit
