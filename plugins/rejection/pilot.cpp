#include "pilot.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace ergode::rejection {
namespace {

// Fitting the betas.

constexpr int most_fitting_passes = 40, passes_at_full_power = 3;
/// A pass has this many trials, and as many more for every two parameters.
constexpr std::size_t trials_per_pass = 1024;
/// The trials of non-zero likelihood that give moments, and their effective number once they are weighted.
constexpr std::size_t finite_trials_base = 20, finite_trials_per_dimension = 10;
constexpr double effective_trials_base = 10, effective_trials_per_dimension = 3;
/// The likelihood's power is lowered by this factor until they have it, down to the least.
constexpr double power_step = 1.5, least_power = 1e-40;
/// Of the variances, so that the next pass reaches the tails.
constexpr double exploring_widening = 2;

// The search for the highest ratio.

constexpr int passes_per_search = 40, most_searches = 20;
constexpr std::size_t searchers = 32;
/// Another search follows one that raised the log-ratio by this much.
constexpr double worthwhile_rise = 0.1;
/// Steps span this many powers of ten. Half of them go less far across the line by the divisor, for ridges.
constexpr double step_decades = 2, ridge_divisor = 30;
/// In the unit cube. One pass under the prior may give a variance of nearly zero.
constexpr double min_unfitted_width = 0.03;

kit::WeightTally tally(const std::vector<Trial>& trials, double power) {
  kit::WeightTally weights;
  for (const Trial& trial : trials) weights.add(power * trial.loglike - trial.log_envelope);
  return weights;
}

}  // namespace

Pilot::Pilot(std::size_t dimension, bool fits, bool needs_bound) : dimension_(dimension), fits_(fits) {
  if (!fits && !needs_bound) stage_ = Stage::finished;
}

std::size_t Pilot::pass_size() const {
  return stage_ == Stage::maximising ? searchers_.size() : trials_per_pass * (1 + dimension_ / 2);
}

void Pilot::propose(std::size_t index, Random& random, std::span<double> unit) const {
  if (stage_ == Stage::fitting) return envelope_.draw(random, unit);
  // Steps of all sizes, along the line between two searchers and across it, so that nothing needs tuning.
  const double size = std::pow(10, random.uniform(-step_decades, 0)), along = size * random.normal();
  const Trial &one = searchers_[random.below(searchers_.size())],
              &other = searchers_[random.below(searchers_.size())];
  const double across = random.below(2) ? size : size / ridge_divisor;
  for (std::size_t i = 0; i < dimension_; ++i) {
    const double step = along * (one.unit[i] - other.unit[i]) + across * widths_[i] * random.normal();
    unit[i] = std::clamp(searchers_[index].unit[i] + step, 0x1p-53, 1 - 0x1p-53);
  }
}

void Pilot::take(std::size_t index, std::span<const double> unit, double loglike) {
  if (loglike == kit::log_of_zero) return;
  Trial trial{{unit.begin(), unit.end()}, loglike, envelope_.log_density(unit)};
  if (stage_ == Stage::fitting) return trials_.push_back(std::move(trial));
  if (trial.log_ratio() <= searchers_[index].log_ratio()) return;
  log_highest_ = std::max(log_highest_, trial.log_ratio());
  searchers_[index] = std::move(trial);
}

void Pilot::end_pass() {
  ++passes_;
  if (stage_ == Stage::fitting) return end_fitting_pass();
  if (passes_ < passes_per_search) return;
  kept_.insert(kept_.end(), searchers_.begin(), searchers_.end());
  if (log_highest_ > log_start_ + worthwhile_rise && ++searches_ < most_searches) return start_search();
  stage_ = Stage::finished;
  kept_.clear();
}

void Pilot::end_fitting_pass() {
  const bool last = passes_ >= most_fitting_passes;
  if (trials_.empty() && last)
    throw std::runtime_error("the likelihood is zero at all of " + std::to_string(passes_ * pass_size()) +
                             " points from the prior. Check the pipeline, or narrow the priors");
  // With few points of non-zero likelihood, the next pass adds to them.
  if (trials_.size() < finite_trials_per_dimension * dimension_ + finite_trials_base && !last) return;

  const double power = fits_ && !last ? highest_usable_power() : 1;
  const std::vector<Envelope::Moments> fitted = moments(power);
  if (power == 1) {
    ++settled_;
    kept_.insert(kept_.end(), trials_.begin(), trials_.end());
  }
  trials_.clear();
  if (fits_ && !last && settled_ < passes_at_full_power) {
    envelope_ = Envelope(fitted, exploring_widening);
    return;
  }
  if (fits_) envelope_ = Envelope(fitted, exploring_widening);
  for (const Envelope::Moments& each : fitted)
    widths_.push_back(std::max(std::sqrt(each.variance), fits_ ? 0 : min_unfitted_width));
  start_search();
}

/// The highest power of the likelihood, up to 1, at which enough trials carry weight to give moments.
double Pilot::highest_usable_power() const {
  const double needed =
      effective_trials_base + effective_trials_per_dimension * static_cast<double>(dimension_);
  double best = 1, best_size = 0;
  for (double power = 1; power > least_power; power /= power_step) {
    const double size = tally(trials_, power).effective_size();
    if (size >= needed) return power;
    if (size > best_size) best = power, best_size = size;
  }
  return best;
}

std::vector<Envelope::Moments> Pilot::moments(double power) const {
  const double log_total = tally(trials_, power).log_sum();
  std::vector<Envelope::Moments> fitted(dimension_);
  for (const bool of_squares : {false, true}) {
    for (const Trial& trial : trials_) {
      const double weight = std::exp(power * trial.loglike - trial.log_envelope - log_total);
      for (std::size_t i = 0; i < dimension_; ++i) {
        if (of_squares) {
          fitted[i].variance += weight * std::pow(trial.unit[i] - fitted[i].mean, 2);
        } else {
          fitted[i].mean += weight * trial.unit[i];
        }
      }
    }
  }
  return fitted;
}

void Pilot::start_search() {
  // The last searches leave the envelope alone, so that they can reach its peak.
  if (fits_ && searches_ + 2 < most_searches) envelope_ = minimax_envelope(envelope_, kept_);
  for (Trial& trial : kept_) trial.log_envelope = envelope_.log_density(trial.unit);
  std::ranges::stable_sort(kept_, std::greater(), &Trial::log_ratio);
  log_highest_ = log_start_ = kept_.front().log_ratio();
  // Spread down the ranking, so that they start on different peaks.
  searchers_.clear();
  for (std::size_t i = 0; i < searchers && i * i < kept_.size(); ++i) searchers_.push_back(kept_[i * i]);
  stage_ = Stage::maximising;
  passes_ = 0;
}

}  // namespace ergode::rejection
