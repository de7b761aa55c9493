#include "store/run_statistics.hpp"

#include <fmt/core.h>

#include "statistics/markov_statistics.hpp"
#include "statistics/transients.hpp"
#include "statistics/value_warnings.hpp"
#include "statistics/weighted_statistics.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

// What Vehtari et al. (2021) ask of chains before their estimates are used.
constexpr double least_ess = 400, highest_rhat = 1.01;

void summarise_weighted(const SavedRun& run, Summary& summary) {
  const SavedChain& chain = run.chains[0];
  const double total = chain.total_weight();
  WeightedStatistics statistics(run.columns, chain.rows());
  for (std::size_t r = 0; r < chain.rows(); ++r)
    statistics.add(chain.row(r) + SavedChain::point, total > 0 ? *chain.row(r) / total : 0);
  statistics.summarise(summary);
}

void find_best(const SavedRun& run, Summary& summary) {
  const double* best = nullptr;
  for (const SavedChain& chain : run.chains) {
    for (std::size_t r = 0; r < chain.rows(); ++r) {
      const double* const row = chain.row(r);
      if (std::isfinite(row[SavedChain::logpost]) &&
          (!best || row[SavedChain::logpost] > best[SavedChain::logpost]))
        best = row;
      summary.max_loglike =
          std::fmax(summary.max_loglike, row[SavedChain::point + run.columns.point_size() - 1]);
    }
  }
  if (!best) return;
  summary.best = best_point(run.columns, best + SavedChain::point);
  summary.best->logpost = best[SavedChain::logpost];
}

void judge(Summary& summary, bool troubled) {
  if (summary.parameters.empty()) {
    summary.stop_reason = "no draw has any weight";
    return;
  }
  double ess = std::numeric_limits<double>::infinity(), rhat = 0;
  for (const ParameterSummary& parameter : summary.parameters) {
    if (parameter.derived) continue;
    ess = std::min(ess, std::fmax(0, std::fmin(parameter.ess_bulk, parameter.ess_tail)));
    if (std::isnan(parameter.rhat) || parameter.rhat > rhat) rhat = parameter.rhat;
  }
  // A Markov chain that was cut short is only shorter; a weighted one has lost part of the posterior.
  summary.converged =
      ess >= least_ess && !troubled && (summary.weighted ? summary.warnings.empty() : rhat <= highest_rhat);
  summary.stop_reason = fmt::format("judged by the draws alone, the lowest ESS is {} (at least {} is wanted)",
                                    fixed(ess, 0), least_ess);
  if (!summary.weighted)
    summary.stop_reason +=
        fmt::format(" and the highest R-hat {} (at most {})", fixed(rhat, 3), highest_rhat);
  if (summary.weighted && !summary.warnings.empty()) summary.stop_reason = summary.warnings[0];
}

}  // namespace

std::vector<ChainHistory> chain_histories(const SavedRun& run, std::uint64_t most_draws) {
  std::vector<ChainHistory> histories;
  for (const SavedChain& chain : run.chains) {
    histories.emplace_back(run.columns, std::max<std::uint64_t>(most_draws / run.chains.size(), 256));
    for (std::size_t r = 0; r < chain.rows(); ++r)
      histories.back().add(chain.row(r) + SavedChain::point, static_cast<std::uint64_t>(*chain.row(r)));
  }
  return histories;
}

std::vector<const ChainHistory*> pointers_to(const std::vector<ChainHistory>& histories) {
  std::vector<const ChainHistory*> pointers;
  for (const ChainHistory& history : histories) pointers.push_back(&history);
  return pointers;
}

Summary recomputed_summary(const SavedRun& run, std::uint64_t most_draws) {
  Summary summary = run.summary;
  if (run.chains.empty()) return summary;
  const bool ended = run.state == SavedRun::State::ended;
  if (!ended) find_best(run, summary);
  if (run.holds_no_posterior) {
    summary.converged = summary.warnings.empty();
    summary.stop_reason =
        "the file holds " + count_of(run.chains[0].rows(), "point") + ", and no sample of the posterior";
    return summary;
  }
  std::vector<std::string> troubles;
  if (summary.weighted) {
    summarise_weighted(run, summary);
  } else {
    // Ranks take memory by the draw, and a few rows can claim any number of repeats.
    std::uint64_t rows = 0;
    for (const SavedChain& chain : run.chains) rows += chain.rows();
    const std::vector<ChainHistory> histories =
        chain_histories(run, std::min(most_draws, 4096 * (rows + 32)));
    MarkovStatistics statistics(run.columns);
    statistics.look_at(pointers_to(histories));
    statistics.summarise(summary);
    if (!ended) {
      troubles = find_troubled_chains(run.columns, pointers_to(histories));
      for (std::string& text : find_transient(run.columns, pointers_to(histories)).warnings())
        troubles.push_back(std::move(text));
    }
  }
  const auto heavy = heavy_tailed(summary, false);
  const bool spoilt =
      std::ranges::any_of(heavy, [&](const auto* one) { return is_width_spoilt(summary, *one); });
  if (run.state == SavedRun::State::chains_only)
    judge(summary, !troubles.empty() || spoilt || run.marked_unconverged);
  if (!ended && !heavy.empty()) troubles.push_back(heavy_tail_warning(heavy));
  if (const std::string text = nonfinite_warning(summary); !text.empty()) troubles.push_back(text);
  for (const std::string& trouble : troubles)
    if (std::ranges::find(summary.warnings, trouble) == summary.warnings.end())
      summary.warnings.push_back(trouble);
  return summary;
}

}  // namespace ergode::core
