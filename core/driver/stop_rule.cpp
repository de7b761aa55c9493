#include "driver/stop_rule.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "statistics/tails.hpp"

namespace ergode::core {
namespace {

constexpr double fewest_steps = 50;

// The next check comes most of the way to the forecast end, so that few calls are wasted past it and few
// checks are made before it.
constexpr double share_of_forecast = 0.7, least_growth = 1.03, most_growth = 3, blind_growth = 1.5;

// With few draws the forecast is noisy, a check is cheap, and the calls may be dear.
constexpr std::uint64_t few_draws = 8000;
constexpr double cautious_growth = 1.15;

// A check that decides nothing is made rarely.
constexpr double glance_growth = 10;

// Stalled: over four doublings the ESS has not doubled, nor R-hat's excess halved.
constexpr std::uint64_t stall_span = 16;
constexpr double stall_gain = 2;

// Once ESS and R-hat are met, a run grows by at most these factors to fix its widths and limits. The second
// is for where growing may never help: a heavy tail, or a limit that falls between two modes. The third only
// confirms that the chains cannot reach a tail.
constexpr double patience_with_widths = 16, short_patience = 4, least_patience = 2;

/// A slow chain looks stalled until it is many autocorrelation times long, and those grow with the dimension.
std::uint64_t least_effort_to_stall(std::size_t dimension) { return 20'000 + 5'000 * dimension; }

}  // namespace

void StopRule::begin(const StopSettings& stop, std::uint64_t step, std::size_t streams) {
  *this = {};
  began_ = step;
  const double wanted = stop.draws ? 0 : 0.8 * stop.ess / static_cast<double>(streams);
  // No later than this, so that a very strict rule still shows progress.
  next_check_ = step + static_cast<std::uint64_t>(std::clamp(wanted, fewest_steps, 1000.0));
}

StopRule::Finding StopRule::check(const StopSettings& stop, DrawStore& store, std::uint64_t step,
                                  std::size_t streams, std::uint64_t effort,
                                  const std::function<std::vector<double>()>& probe_tails) {
  // With stop.draws a check only feeds the progress line, and a long run looks at one parameter for that.
  const bool glance = stop.draws && store.draws() > few_draws;
  const ConvergenceCheck found = store.check(glance ? INFINITY : stop.ess, stop.rhat);
  const std::uint64_t draws = store.draws() / streams;
  if (!history_.empty() && history_.back().draws == draws) history_.pop_back();
  history_.push_back({draws, found.ess, found.rhat});
  parameter_ = found.parameter;

  const auto steps = static_cast<double>(step - began_);
  double growth = glance ? glance_growth : most_growth;
  if (!stop.draws) {
    const bool mixed = found.met && store.troubled_chains().empty() && store.transient().draws == 0;
    // An excursion into a heavy tail may take the ESS below the rule again.
    const double grown = growth_since_mixed(stop);
    Precision precision = mixed || grown > 1 ? measure_precision(stop, store) : Precision{};
    const auto is_met = [&] {
      return mixed && precision.widths_known && (precision.growth_needed <= 1 || precision.patience <= grown);
    };
    if (is_met() && !std::isinf(stop.sd_error_allowed()))
      precision = measure_precision(stop, store, probe_tails());
    if (is_met()) return Finding::met;
    const double growth_allowed = precision.patience / grown;
    if (!precision.widths_known && growth_allowed <= 1) return Finding::heavy_tail;
    if (mixed) parameter_ = precision.parameter;
    if (stalled(std::max(effort, step), store.columns().sampled.size())) return Finding::stalled;
    // R-hat's excess falls as the ESS rises, but is far noisier.
    const double to_mix =
        std::max(stop.ess / found.ess, std::sqrt(std::max((found.rhat - 1) / (stop.rhat - 1), 0.0)));
    // So is the error of a width, which one excursion may set.
    const double needed = mixed ? std::min(std::sqrt(precision.growth_needed), growth_allowed) : to_mix;
    const bool known = std::isfinite(needed) && (mixed || !found.met);
    forecast_ = known ? steps * needed : unknown;
    growth =
        known ? std::clamp(1 + share_of_forecast * (needed - 1), least_growth, most_growth) : blind_growth;
    if (store.draws() < few_draws && needed < most_growth) growth = std::min(growth, cautious_growth);
  }
  next_check_ = began_ + static_cast<std::uint64_t>(std::max(steps * growth, steps + 1));
  return Finding::go_on;
}

StopRule::Precision StopRule::measure_precision(const StopSettings& stop, DrawStore& store,
                                                std::span<const double> truncation_bias) {
  const double allowed = stop.sd_error_allowed();
  Precision precision;
  if (std::isinf(allowed)) return precision;
  double for_widths = patience_with_widths;
  for (std::size_t i = 0; i < store.columns().sampled.size(); ++i) {
    if (store.columns().sampled[i].periodic) continue;  // its sd depends on where the circle is cut
    ParameterSummary parameter = store.parameter(i);
    if (!truncation_bias.empty()) parameter.truncation_bias = truncation_bias[i];
    const double needed = std::pow(std::fmax(width_error(parameter), limits_error(parameter)) / allowed, 2);
    if (needed > precision.growth_needed)
      precision.growth_needed = needed, precision.parameter = parameter.name;
    if (is_width_known(parameter, allowed)) continue;
    precision.widths_known = false;
    // With a heavy tail the error falls no faster than forecast, so there is no use in waiting for long.
    if (has_heavy_tail(parameter))
      for_widths = std::min(for_widths, std::max(2 * patience_with_widths / needed, short_patience));
    if (parameter.tail_cut_short) for_widths = least_patience;
  }
  // A tighter stop.sd_error than stop.ess implies takes longer even for a normal.
  precision.patience = (precision.widths_known ? short_patience : for_widths) *
                       std::max(1.0, 1 / (stop.ess * allowed * allowed));
  return precision;
}

double StopRule::growth_since_mixed(const StopSettings& stop) const {
  const auto first = std::ranges::find_if(
      history_, [&](const CheckRecord& check) { return check.ess >= stop.ess && check.rhat <= stop.rhat; });
  return first == history_.end()
             ? 1
             : static_cast<double>(history_.back().draws) / static_cast<double>(first->draws);
}

bool StopRule::stalled(std::uint64_t effort, std::size_t dimension) const {
  const CheckRecord& now = history_.back();
  const auto then = std::find_if(history_.rbegin(), history_.rend(),
                                 [&](const CheckRecord& old) { return old.draws * stall_span <= now.draws; });
  if (then == history_.rend() || effort < least_effort_to_stall(dimension)) return false;
  if (std::isfinite(now.rhat) && !std::isfinite(then->rhat)) return false;
  return !(now.ess > stall_gain * then->ess) && !(now.rhat - 1 < (then->rhat - 1) / stall_gain);
}

double StopRule::share_done(std::uint64_t step) const {
  return std::min(static_cast<double>(step - began_) / forecast_, 1.0);
}

std::string StopRule::shortfall(const StopSettings& stop) const {
  if (history_.empty() || parameter_.empty()) return "there are too few draws to judge";
  const CheckRecord& last = history_.back();
  if (std::isnan(last.rhat)) return parameter_ + " has hardly moved";
  if (!stop.draws && last.ess >= stop.ess && last.rhat <= stop.rhat)
    return "ESS and R-hat were met, but the width or a limit of " + parameter_ + " was not yet fixed";
  return fmt::format("{} has R-hat {:.3f} and ESS {:.0f}", parameter_, last.rhat, last.ess);
}

}  // namespace ergode::core
