// The summary as it is printed.
#include <fmt/core.h>

#include <cmath>

#include "results/diagnostic_tables.hpp"
#include "results/summary.hpp"
#include "results/wording.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

std::string verdict(const Summary& summary) {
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

BestPoint best_point(const Columns& columns, const double* point) {
  const double loglike = point[columns.value_count() + 1];
  BestPoint best{
      .logpost = point[columns.value_count()] + loglike, .loglike = loglike, .chi2 = 0 - 2 * loglike};
  for (std::size_t i = 0; i < columns.value_count(); ++i)
    (i < columns.sampled.size() ? best.parameters : best.derived)
        .emplace_back(columns.value(i).name, point[i]);
  return best;
}

std::string summary_text(const Summary& summary) {
  std::string text = verdict(summary);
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
