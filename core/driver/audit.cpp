#include "driver/audit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "driver/tail_probe.hpp"
#include "statistics/tails.hpp"
#include "statistics/value_warnings.hpp"
#include "support/hash.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

constexpr const char* floor_advice =
    ". If that stands for zero likelihood, set pipeline.log_zero above it, and move each start to where the "
    "model works. If it is a true value, pipeline.log_zero = -inf says so";

/// The search for a way off a floor makes at most so many calls, and one for every ten that the run has made.
constexpr std::uint64_t most_tries_off_floor = 1000, calls_per_try = 10;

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

/// Whether the best log-likelihood may be a floor to which a module has added other terms. The nearer to 0 it
/// is, the more often it is true, and so the rounder it must be.
bool may_be_tilted_floor(double loglike) {
  constexpr double rarely_true = -1e8, any_one_digit = -9000, highest = -400, tilt = 0.003;
  if (!std::isfinite(loglike) || loglike > highest) return false;
  const double leading = -loglike / std::pow(10, std::floor(std::log10(-loglike)));
  const double digit = std::round(leading);
  const bool is_round = loglike < any_one_digit || digit == 1 || digit == 10 || digit == 5;  // 5: of a chi2
  return loglike < rarely_true || (is_round && std::abs(leading / digit - 1) < tilt);
}

bool has_doubt(const std::vector<Remark>& remarks) {
  return std::ranges::count(remarks, ERGODE_DOUBT, &Remark::level) > 0;
}

}  // namespace

bool is_quadrature(const Summary& summary) { return summary.diagnostics.contains("effective_nodes"); }

Audit::Audit(const RunContext& run, const Subject& subject, Tally seen, std::uint64_t evaluations_left)
    : run_(run),
      subject_(subject),
      seen_(std::move(seen)),
      account_(subject.stage, Account::after_chains, seen_),
      seed_(derive_seed({subject.seed, account_.stage, account_.chain})) {
  account_.limit = evaluations_left;
}

const std::vector<double>& Audit::best() const {
  const std::vector<double>& own = account_.tally.best;
  const bool higher = !own.empty() && (seen_.best.empty() || log_posterior(own) > log_posterior(seen_.best));
  return higher ? own : seen_.best;
}

Evaluate Audit::evaluator() {
  return [this](std::vector<double>& points) {
    run_.posterior.evaluate(run_.pool.seat(0), account_, points.data(),
                            points.size() / run_.model.point_size());
  };
}

const std::vector<double>& Audit::truncation_bias() {
  if (truncation_bias_) return *truncation_bias_;
  const Columns& columns = subject_.store.columns();
  if (subject_.emulated) return truncation_bias_.emplace(columns.sampled.size());
  try {
    truncation_bias_ = estimate_truncation_bias(columns, subject_.store.points(), evaluator());
  } catch (const RunError&) {
    // With pipeline.on_failure = "stop". The posterior ends where a module fails, and the summary names it.
    truncation_bias_.emplace(columns.sampled.size());
  }
  return *truncation_bias_;
}

void Audit::review(Ending ending, Summary& summary, std::vector<Remark>& remarks) {
  const auto add = [&](std::optional<Remark> found) {
    if (found) remarks.push_back(*std::move(found));
  };
  const bool is_result =
      subject_.plugin.has(ERGODE_SAMPLER_POSTERIOR) && subject_.stage + 1 == run_.settings.samplers.size();
  // Calls are spent only on a run that would else be called converged. Weighted draws need none: they reach
  // far beyond the posterior.
  const auto deserves_calls = [&] {
    return is_result && has_even_weights(summary) && !is_quadrature(summary) && is_complete(ending) &&
           !has_doubt(remarks);
  };
  if (std::string text = nonfinite_warning(summary); !text.empty())
    remarks.push_back({ERGODE_WARNING, std::move(text)});
  run_.control.evaluating = true;
  const std::optional<Remark> constant = check_constant_likelihood();
  add(constant ? constant : check_tilted_floor(deserves_calls()));
  if (truncation_bias_ || deserves_calls()) add(probe_tails(summary));
  if (is_result && !is_quadrature(summary)) check_tails(ending, summary, remarks);
  if (deserves_calls() && !subject_.emulated) add(check_missed_mode());
  run_.control.evaluating = false;
}

std::optional<Remark> Audit::check_constant_likelihood() const {
  constexpr std::uint64_t fewest_evaluations = 20;
  const bool constant = seen_.min_loglike == seen_.max_loglike && seen_.evaluations >= fewest_evaluations;
  const std::optional<double> of_draws = level_of(subject_.store.points(), run_.model.point_size());
  if (!constant && !of_draws) return std::nullopt;
  const double level = of_draws.value_or(seen_.max_loglike);
  const std::string text =
      fmt::format("ln L never changed: it was {:.6g} {}, so the result follows the prior", level,
                  constant ? "wherever it was finite" : "in every draw");
  return run_.posterior.recognises_floors() && level <= highest_suspect_plateau
             ? Remark{ERGODE_DOUBT, text + floor_advice}
             : Remark{ERGODE_WARNING, text};
}

std::optional<Remark> Audit::check_tilted_floor(bool may_search) {
  const double level = seen_.max_loglike;
  if (!run_.posterior.recognises_floors() || !may_be_tilted_floor(level)) return std::nullopt;
  const bool has_seen_prior = subject_.plugin.has(ERGODE_SAMPLER_NO_START);
  const auto higher = may_search && !has_seen_prior ? search_prior_above(level + least_cliff) : std::nullopt;
  if (!higher) return Remark{ERGODE_WARNING, fmt::format("the best ln L is {:.6g}{}", level, floor_advice)};
  return Remark{ERGODE_DOUBT, fmt::format("the chains seem to lie on a floor: ln L is higher by {:.3g} at a "
                                          "draw from the prior, and they never rose above {:.6g}{}",
                                          higher->back() - level, level, floor_advice)};
}

std::optional<std::vector<double>> Audit::search_prior_above(double loglike) {
  const ParameterSpace& space = run_.posterior.space();
  const Evaluate evaluate = evaluator();
  Random random(seed_);
  std::vector<double> unit(space.dimension()), point(run_.model.point_size());
  try {
    for (auto left = std::min(most_tries_off_floor, seen_.evaluations / calls_per_try); left > 0; --left) {
      for (double& u : unit) u = random.uniform();
      space.from_unit(unit.data(), point.data());
      evaluate(point);
      if (point.back() > loglike) return point;
    }
  } catch (const Interrupted&) {
    return std::nullopt;  // the warning stands
  } catch (const RunError&) {
    return std::nullopt;  // the draws deserve their summary, even with pipeline.on_failure = "stop"
  }
  return std::nullopt;
}

std::optional<Remark> Audit::probe_tails(Summary& summary) {
  try {
    const std::vector<double>& bias = truncation_bias();
    for (std::size_t i = 0; i < bias.size() && !summary.parameters.empty(); ++i)
      summary.parameters[i].truncation_bias = bias[i];
    return std::nullopt;
  } catch (const Interrupted&) {
    return Remark{ERGODE_DOUBT,
                  "a budget or a signal stopped the check of a long tail. --resume carries it on"};
  }
}

void Audit::check_tails(Ending ending, const Summary& summary, std::vector<Remark>& remarks) const {
  const double allowed = subject_.stop.sd_error_allowed();
  const bool rule_judged =
      !std::isinf(allowed) && (ending == Ending::rule_met || ending == Ending::heavy_tail);
  std::vector<const ParameterSummary*> heavy;
  if (!rule_judged) heavy = heavy_tailed(summary, false);
  std::vector<std::string> vague_limits;
  for (const ParameterSummary& parameter : summary.parameters) {
    if (!rule_judged || parameter.derived || !std::isnan(parameter.circular_mean)) continue;
    if (!is_width_known(parameter, allowed)) {
      heavy.push_back(&parameter);
    } else if (limits_error(parameter) > allowed) {
      vague_limits.push_back(parameter.name);
    }
  }
  const auto is_spoilt = [&](const ParameterSummary* one) { return is_width_spoilt(summary, *one); };
  const bool doubted = !std::isinf(allowed) && (rule_judged || std::ranges::any_of(heavy, is_spoilt));
  if (!heavy.empty())
    remarks.push_back(
        doubted ? Remark{ERGODE_DOUBT, heavy_tail_warning(heavy) + ", and stop.sd_error = inf accepts it"}
                : Remark{ERGODE_WARNING, heavy_tail_warning(heavy)});
  if (!vague_limits.empty())
    remarks.push_back(
        {ERGODE_WARNING, "an outer quantile of " + join(vague_limits) +
                             " is poorly known, as it falls in a heavy tail or between two modes"});
  if (const auto derived = heavy_tailed(summary, true); !derived.empty())
    remarks.push_back({ERGODE_WARNING, heavy_tail_warning(derived)});
}

std::optional<Remark> Audit::check_missed_mode() {
  FarPoints far_points = seen_.far_points;
  far_points.add(account_.tally.far_points, seen_.max_loglike);  // the probe of a tail may have met a mode
  std::vector<std::vector<double>> candidates = far_points.points();
  if (!seen_.best.empty()) candidates.push_back(seen_.best);
  const std::string unchecked =
      "the run evaluated a high point far from its draws, which may be another mode, ";
  try {
    const auto missed =
        find_missed_mode(subject_.store.columns(), subject_.store.points(), candidates, evaluator(), seed_);
    if (!missed) return std::nullopt;
    return missed->spoils_widths ? Remark{ERGODE_DOUBT, missed->warning}
                                 : Remark{ERGODE_WARNING, missed->warning};
  } catch (const Interrupted&) {
    return Remark{ERGODE_DOUBT,
                  unchecked + "and a budget or a signal stopped the check. --resume carries it on"};
  } catch (const RunError&) {  // the draws deserve their summary, even with pipeline.on_failure = "stop"
    return Remark{ERGODE_DOUBT, unchecked + "and a module failed in between"};
  }
}

}  // namespace ergode::core
