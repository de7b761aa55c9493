#include "api/result.hpp"

#include "report/summary_text.hpp"
#include "store/summary_json.hpp"

namespace ergode::core {

Result result_from(const Summary& summary) {
  Result result{.converged = summary.converged,
                .satisfied = summary.converged,
                .stop_reason = summary.stop_reason,
                .warnings = summary.warnings,
                .seed = summary.seed,
                .evaluations = summary.evaluations,
                .text = summary_text(summary),
                .json = summary_json(summary)};
  for (const ParameterSummary& value : summary.parameters)
    result.estimates.push_back({value.name, value.derived, value.mean, value.sd, value.mcse, value.mcse_sd,
                                value.ess_bulk, value.rhat});
  if (summary.log_evidence) result.log_evidence = {summary.log_evidence->value, summary.log_evidence->error};
  if (summary.best)
    for (const auto& [name, value] : summary.best->parameters) result.best.push_back(value);
  return result;
}

Draws draws_from(const SavedRun& run) {
  Draws draws;
  const std::size_t count = run.columns.value_count();
  for (std::size_t i = 0; i < count; ++i) draws.names.push_back(run.columns.value(i).name);
  for (std::size_t index = 0; index < run.chains.size(); ++index) {
    const SavedChain& chain = run.chains[index];
    for (std::size_t r = 0; r < chain.rows(); ++r) {
      const double* const point = chain.row(r) + SavedChain::point;
      draws.values.insert(draws.values.end(), point, point + count);
      draws.weights.push_back(chain.row(r)[SavedChain::weight]);
      draws.log_priors.push_back(point[count]);
      draws.log_likelihoods.push_back(point[count + 1]);
      draws.chains.push_back(index);
    }
  }
  return draws;
}

}  // namespace ergode::core
