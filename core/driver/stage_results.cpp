// What a stage found, and whether it can be trusted.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "driver/stage.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

constexpr std::size_t positions_handed_on = 256;

// A fixed number of draws sets no limit on R-hat. Above the first of these the run gets a warning, and above
// the second it is not called converged.
constexpr double worrying_rhat = 1.01, failing_rhat = 1.05;

/// A stop.ess above the default was set on purpose.
constexpr double usual_ess = 1000;

/// The host's side of ergode_report.
struct ReportHost : ergode_report {
  ReportHost(bool is_complete, const ergode_space& sampled, StageResults& filled)
      : ergode_report{sizeof(ergode_report), is_complete ? 1U : 0U}, space(sampled), results(filled) {
    set = [](ergode_report* report, const char* key, const ergode_value* value) {
      try {
        of(report).results.summary.diagnostics[key].assign(*value);
      } catch (const std::exception& fault) {
        of(report).results.remarks.push_back(
            {ERGODE_WARNING, fmt::format("the sampler's figure '{}' is lost: {}", key, fault.what())});
      }
    };
    evidence = [](ergode_report* report, double value, double error) {
      of(report).results.summary.log_evidence = Evidence{value, error};
    };
    best = [](ergode_report* report, const double* point) {
      of(report).results.handoff.best.assign(point, point + of(report).space.point_size);
    };
    covariance = [](ergode_report* report, const double* matrix) {
      const std::size_t dimension = of(report).space.dimension;
      of(report).results.handoff.covariance.assign(matrix, matrix + dimension * dimension);
    };
  }
  static ReportHost& of(ergode_report* report) { return *static_cast<ReportHost*>(report); }

  const ergode_space& space;
  StageResults& results;
};

std::string reason_for(Ending ending, const StopSettings& stop, const Environment& environment) {
  switch (ending) {
    case Ending::rule_met:
      if (std::isinf(stop.sd_error_allowed()))
        return fmt::format("ESS of {} or more and R-hat of {} or less", stop.ess, stop.rhat);
      return fmt::format("ESS of {} or more, R-hat of {} or less, and widths known to {:.2g}%", stop.ess,
                         stop.rhat, 100 * stop.sd_error_allowed());
    case Ending::heavy_tail:
      return fmt::format("a heavy tail keeps a width from being known to {:.2g}%",
                         100 * stop.sd_error_allowed());
    case Ending::draws_made:
      return with_commas(stop.draws.value_or(0)) + " draws per chain, as stop.draws asks";
    case Ending::finished:
      return "the sampler finished";
    case Ending::stalled:
      return "stalled: R-hat and ESS have stopped improving over four doublings of the run";
    case Ending::out_of_evaluations:
      return "the budget stop.max_evaluations = " + std::to_string(stop.max_evaluations.value_or(0)) +
             " ran out";
    case Ending::out_of_time:
      return fmt::format("the budget stop.max_seconds = {} ran out", stop.max_seconds.value_or(0));
    case Ending::cancelled:
      break;
  }
  return environment.cancellation_reason();
}

const ParameterSummary* least_mixed(const Summary& summary) {
  const ParameterSummary* worst = nullptr;
  for (const ParameterSummary& parameter : summary.parameters)
    if (!parameter.derived && (!worst || std::isnan(parameter.rhat) || parameter.rhat > worst->rhat))
      worst = &parameter;
  return worst;
}

}  // namespace

void Stage::hear_report(bool complete, StageResults& results) {
  if (const auto report = plugin_.library.sampler().report) {
    ReportHost host(complete, space_, results);
    const std::vector<void*> all = instances();
    chains_[0]->account.limit = 0;
    chains_[0]->call(run_.pool.seat(0),
                     [&](ergode_chain* chain) { return report(all.data(), all.size(), chain, &host); });
  }
  for (const auto& chain : chains_)
    results.remarks.insert(results.remarks.end(), chain->remarks().begin(), chain->remarks().end());
  if (!is_quadrature(results.summary)) return;
  // Its warning says that the nodes which the user asked for are too few, as stop.draws may be.
  results.effort_spent = complete && std::ranges::count(results.remarks, ERGODE_DOUBT, &Remark::level) == 0 &&
                         !results.remarks.empty();
  for (Remark& said : results.remarks) said.level = ERGODE_DOUBT;
}

void Stage::give_verdict(Ending ending, StageResults& results) {
  Summary& summary = results.summary;
  const auto remark = [&](std::uint32_t level, std::string text) {
    results.remarks.push_back({level, std::move(text)});
  };
  summary.stop_reason = reason_for(ending, stop_, run_.environment);
  if (is_markov()) {
    for (std::string& text : store_->troubled_chains()) remark(ERGODE_DOUBT, std::move(text));
    for (std::string& text : store_->transient().warnings()) remark(ERGODE_DOUBT, std::move(text));
  }
  audit().review(ending, summary, results.remarks);

  const ParameterSummary* worst = is_markov() && summary.draws > 0 ? least_mixed(summary) : nullptr;
  if (!is_complete(ending)) {
    std::string text = "the run did not finish (" + summary.stop_reason + ")";
    if (course_.warming_up) text += ", and was still in warm-up";
    if (worst && !course_.rule.history().empty())
      text += "; at the last check " + course_.rule.shortfall(stop_);
    remark(ERGODE_DOUBT, text + (ending == Ending::stalled
                                     ? ". The posterior may have several modes: try tempering or nested"
                                 : folder_.empty() ? ""
                                                   : ". --resume carries it on"));
  } else if (worst && ending != Ending::rule_met && !(worst->rhat <= worrying_rhat)) {
    remark(worst->rhat <= failing_rhat ? ERGODE_WARNING : ERGODE_DOUBT,
           fmt::format("{} has R-hat {}, so the chains may not have mixed: take more draws", worst->name,
                       fixed(worst->rhat, 3)));
  }
  if (is_markov() || plugin_.has(ERGODE_SAMPLER_FOLLOWS_RULE)) return;
  const std::string own_end = "sampler '" + plugin_.settings.name + "' ends by its own options";
  if (stop_.draws && run_.settings.samplers.size() == 1)
    remark(ERGODE_WARNING, own_end + ", so stop.draws has no effect on it");
  if (stop_.sd_error && std::isfinite(*stop_.sd_error))
    remark(ERGODE_WARNING, own_end + ", so stop.sd_error has no effect on it");
  const double ess = summary.parameters.empty() ? unknown : summary.parameters[0].ess_bulk;
  if (plugin_.has(ERGODE_SAMPLER_POSTERIOR) && is_complete(ending) && stop_.ess > usual_ess &&
      ess < stop_.ess)
    remark(ERGODE_WARNING,
           fmt::format("{}, at an ESS of {:.0f}: stop.ess has no effect on it", own_end, ess));
}

StageResults Stage::conclude(Ending ending) {
  StageResults results;
  hear_report(is_complete(ending), results);
  store_->finish();
  Summary& summary = results.summary;
  summary.sampler = plugin_.settings.name;
  store_->summarise(summary);
  summary.history = course_.rule.history();
  summary.discarded = course_.discarded;
  summary.restarts = course_.restarts;
  give_verdict(ending, results);
  chains_[0]->approximation.add_to(summary);  // after the verdict, which is on the Monte Carlo errors alone

  Handoff& handoff = results.handoff;
  if (handoff.best.empty()) handoff.best = audit().best();
  if (!handoff.best.empty()) summary.best = best_point(store_->columns(), handoff.best.data());
  if (state_.stage_index + 1 == run_.settings.samplers.size()) return results;

  // Draws that do not follow the posterior, such as the prior's, are no place to start.
  const bool informative = is_markov() || plugin_.has(ERGODE_SAMPLER_POSTERIOR);
  if (informative) handoff.positions = store_->positions(std::max(positions_handed_on, run_.settings.chains));
  if (informative && handoff.covariance.empty()) handoff.covariance = store_->covariance();
  if (handoff.covariance.empty()) handoff.covariance = state_.handoff.covariance;
  return results;
}

}  // namespace ergode::core
