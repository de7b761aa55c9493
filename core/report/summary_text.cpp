#include "report/summary_text.hpp"

#include <fmt/core.h>

#include <cmath>

#include "report/diagnostic_tables.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

std::string verdict_line(const Summary& summary) {
  const std::string samplers = summary.stages.size() > 1 ? join(summary.stages, ", then ") : summary.sampler;
  std::string text = summary.converged ? "Converged" : "NOT CONVERGED";
  if (!samplers.empty()) text += " (" + samplers + ")";
  if (!summary.stop_reason.empty()) text += ": " + summary.stop_reason;
  return printable(text) + (summary.warnings.empty() ? "\n" : ". See the warnings below\n");
}

/// The point itself is shown when there is no posterior to show, as after an optimiser.
std::string best_text(const BestPoint& best, bool with_values) {
  const std::string text = best_point_text(best) + "\n";
  if (!with_values) return text;
  TextRows rows;
  for (const NamedValues* values : {&best.parameters, &best.derived})
    for (const auto& [name, value] : *values) rows.push_back({"  " + name, fmt::format("{:.8g}", value)});
  return text + aligned(rows);
}

std::string diagnostics_text(const Summary& summary) {
  constexpr std::size_t most_lines = 24, most_members = 10;
  DiagnosticTables tables = diagnostic_tables(summary);
  const auto cut = [&](TextRows& rows, std::size_t most) {
    tables.complete = tables.complete && rows.size() <= most;
    rows.resize(std::min(rows.size(), most));
  };
  std::string text;
  cut(tables.single, most_lines);
  for (const auto& row : tables.single) text += printable("  " + row[0] + ": " + row[1]) + "\n";
  for (TextRows& rows : tables.groups) {
    cut(rows, 1 + most_members);
    for (auto& row : rows) row[0].insert(0, "  ");
    text += aligned(rows);
  }
  if (text.empty()) return "";
  return "From the sampler:\n" + text + (tables.complete ? "" : "  and more in summary.json\n");
}

}  // namespace

TextRows parameter_rows(const Summary& summary) {
  TextRows rows{{"parameter", "mean ± sd", "MC error", "of sd", "of limits", "2.5%", "median", "97.5%"}};
  if (summary.weighted)
    rows[0].push_back("ESS");
  else
    rows[0].insert(rows[0].end(), {"bulk ESS", "tail ESS", "R-hat"});
  for (const ParameterSummary& p : summary.parameters) {
    const bool circular = !std::isnan(p.circular_mean);
    const auto error_text = [&](double error) { return circular ? "-" : round_to_error(error, error); };
    rows.push_back({p.name + (p.derived  ? " (derived)"
                              : circular ? " (circular)"
                                         : ""),
                    circular ? with_error(p.circular_mean, p.circular_sd) : with_error(p.mean, p.sd),
                    error_text(p.mcse), error_text(p.mcse_sd),
                    error_text(std::fmax(p.mcse_quantiles.front(), p.mcse_quantiles.back())),
                    round_to_error(p.quantiles.front(), p.sd),
                    round_to_error(p.quantiles[quantile_levels.size() / 2], p.sd),
                    round_to_error(p.quantiles.back(), p.sd), fixed(p.ess_bulk, 0)});
    if (!summary.weighted) rows.back().insert(rows.back().end(), {fixed(p.ess_tail, 0), fixed(p.rhat, 3)});
  }
  return rows;
}

std::string best_point_text(const BestPoint& best) {
  std::string text = "Best point: ";
  if (!std::isnan(best.loglike))
    text += fmt::format("χ² = {}, ln L = {}, ", fixed(best.chi2, 2), fixed(best.loglike, 2));
  return text + "ln posterior = " + fixed(best.logpost, 2);
}

std::string effort_text(const Summary& summary) {
  std::vector<std::string> draws, work, both;
  if (summary.draws > 0 && !summary.weighted) draws.push_back(count_of(summary.chains, "chain"));
  if (summary.draws > 0)
    draws.push_back(count_of(summary.draws, summary.weighted ? "weighted draw" : "draw"));
  if (!std::isnan(summary.acceptance))
    draws.push_back(fixed(100 * summary.acceptance, 0) + "% of steps moved");
  if (summary.evaluations > 0) work.push_back(count_of(summary.evaluations, "evaluation"));
  if (summary.gradients > 0) work.push_back(count_of(summary.gradients, "gradient"));
  if (summary.failures > 0) work.push_back(count_of(summary.failures, "failure"));
  if (!std::isnan(summary.seconds)) work.push_back(duration_text(summary.seconds));
  for (const auto* part : {&draws, &work})
    if (!part->empty()) both.push_back(join(*part));
  return join(both, "; ");
}

std::string summary_text(const Summary& summary) {
  std::string text = verdict_line(summary);
  if (const std::string effort = effort_text(summary); !effort.empty()) text += effort + "\n";
  if (!summary.parameters.empty()) text += "\n" + aligned(parameter_rows(summary));
  if (summary.thinning > 1)
    text += fmt::format("Quantiles{} come from one draw in {}.\n", summary.weighted ? "" : ", ESS and R-hat",
                        with_commas(summary.thinning));

  std::string findings;
  if (summary.log_evidence)
    findings +=
        "Evidence: ln Z = " + with_error(summary.log_evidence->value, summary.log_evidence->error) + "\n";
  if (summary.best) findings += best_text(*summary.best, summary.parameters.empty());
  findings += diagnostics_text(summary);
  for (const ModuleSummary& module : summary.modules)
    if (module.failures > 0)
      findings +=
          fmt::format("Module '{}' failed in {} of {}; those points were rejected.\n", printable(module.name),
                      with_commas(module.failures), count_of(module.calls, "call"));
  if (!findings.empty()) text += "\n" + findings;

  if (!summary.warnings.empty()) text += "\n";
  for (const std::string& warning : summary.warnings) text += "Warning: " + printable(warning) + "\n";
  return text;
}

}  // namespace ergode::core
