#include "report/comparison.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "support/names.hpp"

namespace ergode::core {
namespace {

bool has_evidence(const ComparedRun& run) {
  return run.summary.log_evidence && std::isfinite(run.summary.log_evidence->value);
}

/// The runs' errors are independent.
Evidence log_bayes_factor(const ComparedRun& run, const ComparedRun& against) {
  const Evidence &a = *run.summary.log_evidence, &b = *against.summary.log_evidence;
  return {a.value - b.value, std::hypot(a.error, b.error)};
}

/// Two decimals at least, so that the columns of a table line up and can be subtracted by eye.
std::string log_text(const Evidence& log) {
  const int decimals = log.error > 0 && log.error < 0.01 ? 3 : 2;
  return fixed(log.value, decimals) + (std::isnan(log.error) ? "" : " ± " + fixed(log.error, decimals));
}

std::string factor_text(double log_factor) {
  if (std::abs(log_factor) < 600) return fmt::format("{:.3g}", std::exp(log_factor));
  return fmt::format("1e{:+.0f}", log_factor / std::log(10.0));
}

/// With equal prior odds. The error is to first order in those of the evidences.
std::string probability_text(const ComparedRun& run, const std::vector<const ComparedRun*>& ranked) {
  const auto share = [&](const ComparedRun& one) {
    return std::exp(log_bayes_factor(one, *ranked[0]).value);
  };
  double total = 0, variance = 0;
  for (const ComparedRun* other : ranked) total += share(*other);
  const double probability = share(run) / total;
  for (const ComparedRun* other : ranked)
    variance += std::pow(
        probability * ((other == &run) - share(*other) / total) * other->summary.log_evidence->error, 2);
  if (probability < 0.0005) return factor_text(log_bayes_factor(run, *ranked[0]).value - std::log(total));
  return fixed(probability, 3) + (std::isnan(variance) ? "" : " ± " + fixed(std::sqrt(variance), 3));
}

std::string conclusion(const ComparedRun& first, const ComparedRun& second) {
  const Evidence factor = log_bayes_factor(first, second);
  const char* const strength = factor.value < 2 * factor.error
                                   ? "that is within the errors, so neither is preferred"
                               : factor.value < 1   ? "that is too little to prefer either"
                               : factor.value < 2.5 ? "a weak preference"
                               : factor.value < 5   ? "a moderate preference"
                                                    : "a strong preference";
  return fmt::format("{} leads {} by ln B = {}, or odds of {} to 1: {}.", first.name, second.name,
                     log_text(factor), factor_text(factor.value), strength);
}

/// Their names, sorted. Empty if the run does not say.
std::string likelihoods_of(const ComparedRun& run) {
  constexpr std::string_view section = "likelihoods.";
  std::vector<std::string> names;
  for (const ModuleSummary& module : run.summary.modules)
    for (const std::string& key : module.writes)
      if (key.starts_with(section)) names.push_back(key.substr(section.size()));
  std::ranges::sort(names);
  return join(names);
}

std::optional<std::string> doubt_about_data(const std::vector<const ComparedRun*>& runs) {
  const std::string first = likelihoods_of(*runs[0]);
  for (const ComparedRun* run : runs)
    if (const std::string own = likelihoods_of(*run); !first.empty() && !own.empty() && own != first)
      return fmt::format(
          "Caution: {} has the likelihoods {}, and {} has {}. If these are different data, a Bayes factor "
          "means nothing.",
          runs[0]->name, first, run->name, own);
  return std::nullopt;
}

void add_cautions(const ComparedRun& run, std::vector<std::string>& notes) {
  const Summary& summary = run.summary;
  if (!run.ended) {
    notes.push_back(fmt::format("{} has no evidence yet: {}.", run.name, summary.stop_reason));
    return;
  }
  if (!has_evidence(run))
    notes.push_back(fmt::format(
        "{} has no evidence, because {}. Run its pipeline with --sampler nested to get one.", run.name,
        summary.log_evidence      ? "it found no point of finite likelihood"
        : summary.sampler.empty() ? "its files give none"
                                  : "its sampler, " + summary.sampler + ", did not compute one"));
  if (!summary.converged)
    notes.push_back(
        fmt::format("{} did not converge, so its figures may be wrong: {}.", run.name, summary.stop_reason));
  for (const std::string& warning : summary.warnings) notes.push_back(run.name + " warns: " + warning);
}

std::string parameter_count(const Summary& summary) {
  const std::size_t count = summary.best
                                ? summary.best->parameters.size()
                                : std::ranges::count(summary.parameters, false, &ParameterSummary::derived);
  return count > 0 ? std::to_string(count) : "-";
}

}  // namespace

Comparison compare_runs(const std::vector<ComparedRun>& runs) {
  std::vector<const ComparedRun*> ranked;
  for (const ComparedRun& run : runs)
    if (has_evidence(run)) ranked.push_back(&run);
  std::ranges::stable_sort(ranked, std::greater(),
                           [](const ComparedRun* run) { return run->summary.log_evidence->value; });

  Comparison comparison{
      {{"run", "sampler", "parameters", "ln Z", "ln B", "Bayes factor", "probability", "best χ²"}}};
  if (ranked.size() > 1) {
    comparison.conclusion = {
        conclusion(*ranked[0], *ranked[1]),
        "Bayes factors B are against " + ranked[0]->name +
            ". Probabilities take the models as equally likely beforehand. Both hold only if the "
            "runs fit the same data, and both depend on the widths of the priors."};
    if (const auto doubt = doubt_about_data(ranked))
      comparison.conclusion.insert(comparison.conclusion.begin(), *doubt);
  } else {
    comparison.conclusion = {"A Bayes factor needs two runs that have an evidence."};
  }
  for (const ComparedRun& run : runs) {
    const Summary& summary = run.summary;
    const double loglike = std::fmax(summary.max_loglike, summary.best ? summary.best->loglike : unknown);
    std::vector<std::string> row{run.name, summary.sampler,       parameter_count(summary), "-", "-", "-",
                                 "-",      fixed(-2 * loglike, 2)};
    if (has_evidence(run)) row[3] = log_text(*summary.log_evidence);
    if (has_evidence(run) && ranked.size() > 1) {
      const Evidence factor = log_bayes_factor(run, *ranked[0]);
      row[4] = &run == ranked[0] ? "0" : log_text(factor);
      row[5] = factor_text(factor.value);
      row[6] = probability_text(run, ranked);
    }
    comparison.rows.push_back(std::move(row));
    add_cautions(run, comparison.cautions);
  }
  return comparison;
}

}  // namespace ergode::core
