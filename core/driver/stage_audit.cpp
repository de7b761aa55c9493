// The driver's own checks of a stage's results, for faults that neither R-hat nor the ESS shows.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "driver/missed_mode.hpp"
#include "driver/stage.hpp"
#include "statistics/tails.hpp"
#include "statistics/value_warnings.hpp"
#include "support/hash.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

/// The one finite log-likelihood of all but a trace of the draws' weight, if there is such.
std::optional<double> level_of(std::span<const WeightedPoint> draws, std::size_t point_size) {
  constexpr double trace = 1e-6;
  constexpr std::size_t fewest_draws = 20;
  if (draws.size() < fewest_draws) return std::nullopt;
  const double level = std::ranges::max(draws, {}, &WeightedPoint::weight).values[point_size - 1];
  double elsewhere = 0;
  for (const WeightedPoint& draw : draws) elsewhere += draw.values[point_size - 1] == level ? 0 : draw.weight;
  return std::isfinite(level) && elsewhere < trace * total_weight(draws) ? std::optional(level)
                                                                         : std::nullopt;
}

/// Whether the best log-likelihood may be a floor to which a module has added other terms.
bool may_be_tilted_floor(double loglike) {
  constexpr double rarely_true = -1e8, tilt = 0.003;
  if (!std::isfinite(loglike) || loglike > highest_tilted_floor) return false;
  const double leading = -loglike / std::pow(10, std::floor(std::log10(-loglike)));
  return loglike < rarely_true || std::abs(leading / std::round(leading) - 1) < tilt;
}

/// Its points are then the nodes of a rule, and the errors that random draws would have mean nothing.
bool is_quadrature(const Summary& summary) {
  constexpr double share_of_random_error = 0.1;
  if (!summary.weighted || !summary.log_evidence || summary.parameters.empty()) return false;
  const double ess = summary.parameters[0].ess_bulk;
  return ess < static_cast<double>(summary.draws) / 2 &&
         summary.log_evidence->error * std::sqrt(ess) < share_of_random_error;
}

}  // namespace

void Stage::audit(Ending ending, StageResults& results) {
  if (std::string text = nonfinite_warning(results.summary); !text.empty())
    results.remarks.push_back({ERGODE_WARNING, std::move(text)});
  judge_level(results);
  if (!plugin_.has(ERGODE_SAMPLER_POSTERIOR) || state_.stage_index + 1 < run_.settings.samplers.size())
    return;
  if (!is_quadrature(results.summary)) judge_tails(ending, results);
  const bool doubted = std::ranges::count(results.remarks, ERGODE_DOUBT, &Remark::level) > 0;
  // Weighted draws reach far beyond the posterior, so their range says nothing.
  if (has_even_weights(results.summary) && is_complete(ending) && !doubted) look_for_missed_mode(results);
}

void Stage::judge_level(StageResults& results) const {
  constexpr std::uint64_t fewest_evaluations = 20;
  const Tally seen = whole_tally();
  const bool constant = seen.min_loglike == seen.max_loglike && seen.evaluations >= fewest_evaluations;
  const std::optional<double> of_draws = level_of(store_->points(), run_.model.point_size());
  const bool suspicious = run_.posterior.recognises_floors();
  const std::string advice =
      ". If that stands for zero likelihood, set pipeline.log_zero above it, and move each start to where "
      "the model "
      "works. If it is a true value, pipeline.log_zero = -inf says so";
  if (constant || of_draws) {
    const double level = of_draws.value_or(seen.max_loglike);
    const std::string text =
        fmt::format("ln L never changed: it was {:.6g} {}, so the result follows the prior", level,
                    constant ? "wherever it was finite" : "in every draw");
    results.remarks.push_back(suspicious && level <= highest_suspect_plateau
                                  ? Remark{ERGODE_DOUBT, text + advice}
                                  : Remark{ERGODE_WARNING, text});
  } else if (suspicious && may_be_tilted_floor(seen.max_loglike)) {
    results.remarks.push_back(
        {ERGODE_WARNING, fmt::format("the best ln L is {:.6g}", seen.max_loglike) + advice});
  }
}

void Stage::judge_tails(Ending ending, StageResults& results) const {
  const double allowed = stop_.sd_error_allowed();
  const bool rule_judged =
      !std::isinf(allowed) && (ending == Ending::rule_met || ending == Ending::heavy_tail);
  std::vector<const ParameterSummary*> heavy;
  if (!rule_judged) heavy = heavy_tailed(results.summary, false);
  std::vector<std::string> vague_limits;
  for (const ParameterSummary& parameter : results.summary.parameters) {
    if (!rule_judged || parameter.derived || !std::isnan(parameter.circular_mean)) continue;
    if (!is_width_known(parameter, allowed)) {
      heavy.push_back(&parameter);
    } else if (limits_error(parameter) > allowed) {
      vague_limits.push_back(parameter.name);
    }
  }
  const auto is_spoilt = [&](const ParameterSummary* one) { return is_width_spoilt(results.summary, *one); };
  const bool doubted = !std::isinf(allowed) && (rule_judged || std::ranges::any_of(heavy, is_spoilt));
  if (!heavy.empty())
    results.remarks.push_back(
        doubted ? Remark{ERGODE_DOUBT, heavy_tail_warning(heavy) + ", and stop.sd_error = inf accepts it"}
                : Remark{ERGODE_WARNING, heavy_tail_warning(heavy)});
  if (!vague_limits.empty())
    results.remarks.push_back(
        {ERGODE_WARNING, "an outer quantile of " + join(vague_limits) +
                             " is poorly known, as it falls in a heavy tail or between two modes"});
  if (const auto derived = heavy_tailed(results.summary, true); !derived.empty())
    results.remarks.push_back({ERGODE_WARNING, heavy_tail_warning(derived)});
}

void Stage::look_for_missed_mode(StageResults& results) {
  const Tally seen = whole_tally();
  std::vector<std::vector<double>> candidates = seen.far_points.points();
  if (!seen.best.empty()) candidates.push_back(seen.best);
  Account account(state_.stage_index, Account::after_chains, seen);
  if (const auto budget = stop_.max_evaluations)
    account.limit = std::max(*budget + *budget / 10, seen.evaluations) - seen.evaluations;
  const auto evaluate = [&](std::vector<double>& points) {
    run_.posterior.evaluate(run_.pool.seat(0), account, points.data(),
                            points.size() / run_.model.point_size());
  };
  const std::uint64_t seed = derive_seed({state_.choices.seed, account.stage, account.chain});
  const std::string unchecked =
      "the run evaluated a high point far from its draws, which may be another mode, ";
  run_.control.evaluating = true;
  try {
    if (const auto missed = find_missed_mode(store_->columns(), store_->points(), candidates, evaluate, seed))
      results.remarks.push_back(missed->spoils_widths ? Remark{ERGODE_DOUBT, missed->warning}
                                                      : Remark{ERGODE_WARNING, missed->warning});
  } catch (const Interrupted&) {
    results.remarks.push_back(
        {ERGODE_DOUBT, unchecked + "and a budget or a signal stopped the check. --resume carries it on"});
  } catch (const RunError&) {  // the draws deserve their summary, even with pipeline.on_failure = "stop"
    results.remarks.push_back({ERGODE_DOUBT, unchecked + "and a module failed in between"});
  }
  run_.control.evaluating = false;
  closing_tally_ = std::move(account.tally);
}

}  // namespace ergode::core
