#include "store/saved_points.hpp"

#include <algorithm>
#include <cmath>

#include "statistics/markov_statistics.hpp"
#include "store/row_weights.hpp"
#include "store/run_statistics.hpp"
#include "support/errors.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;
using State = SavedRun::State;

constexpr double failing_rhat = 1.05;  // as for a run of a fixed number of draws
constexpr std::uint64_t most_judged_draws = 1 << 18;

bool is_named(const fs::path& file, std::string_view start) {
  return file.filename().string().starts_with(start);
}

/// The folder whose summary and GetDist files speak of these rows.
std::optional<fs::path> home_of(const fs::path& path, const ChainTable& table) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) return path;
  const bool own_name = is_named(table.file, "chain_") || is_named(table.file, "samples_");
  return own_name && table.find("minuslogpost") ? std::optional(path.parent_path()) : std::nullopt;
}

std::string why_not_draws(const SavedRun& run, const ChainTable& table) {
  const std::string& sampler = run.summary.sampler;
  if (table.find("minuslogpost") && is_named(table.file, "samples_level"))
    return "holds a hot level of `tempering`, whose rows do not follow the posterior";
  if (sampler == "grid" && run.state != State::chains_only && !run.summary.log_evidence)
    return "comes from a scan or an unfinished grid, whose rows are not draws";
  if (sampler == "list" || sampler == "fisher" || run.holds_no_posterior)
    return "comes from the sampler `" + sampler + "`, whose rows are not draws";
  return "";
}

SavedPoints::File weigh_rows(ChainTable table, const ChainDialect& dialect, bool of_prior, double burn) {
  const auto rows = static_cast<double>(table.rows());
  const auto burnt = static_cast<std::size_t>(std::min(std::floor(burn < 1 ? burn * rows : burn), rows));
  SavedPoints::File file{.first_row = std::max(burnt, dialect.notes(table).superseded_rows)};
  const RowWeights weights(table, dialect);
  for (std::size_t r = 0; r < table.rows(); ++r) {
    const double* const row = table.row(r);
    file.log_weights.push_back(weights.log_weight(row));
    if (of_prior ? weights.has_prior() : weights.has_posterior())
      file.log_densities.push_back(of_prior ? weights.log_prior(row) : weights.log_posterior(row));
  }
  file.table = std::move(table);
  return file;
}

/// What the run, or the program that wrote its chain, said against it.
std::string own_doubt(const SavedRun& run, bool of_prior) {
  const Summary& summary = run.summary;
  if (run.state == State::unfinished) return summary.stop_reason;
  if (run.marked_unconverged || (run.state == State::ended && !summary.converged))
    return "it did not converge";
  // A Markov chain that was cut short is only shorter, as are draws from the prior.
  const bool lost_part = run.state == State::chains_only && summary.weighted && !summary.warnings.empty();
  return lost_part && !of_prior ? summary.warnings[0] : "";
}

/// Sets `ess`, and doubts chains that no run has judged.
void judge_draws(const SavedRun& run, SavedPoints& points) {
  double rhat = 0;
  for (const ParameterSummary& parameter : recomputed_summary(run, most_judged_draws).parameters) {
    if (parameter.derived) continue;
    points.ess = std::fmin(points.ess, parameter.ess_bulk);
    rhat = std::fmax(rhat, parameter.rhat);
  }
  if (!points.markov || run.state != State::chains_only || !points.doubt.empty()) return;
  const std::vector<ChainHistory> histories = chain_histories(run, most_judged_draws);
  if (const auto troubles = find_troubled_chains(run.columns, pointers_to(histories)); !troubles.empty()) {
    points.doubt = troubles[0];
  } else if (rhat > failing_rhat) {
    points.doubt = "its R-hat is " + fixed(rhat, 3) + ", so it has not mixed, or still holds its burn-in";
  }
}

void read_draws(const std::optional<fs::path>& home, const ChainDialect& dialect, SavedRun& run,
                SavedPoints& points) {
  std::vector<ChainTable> tables;
  double rows = 0, skipped = 0;
  for (const SavedPoints::File& file : points.files) {
    tables.push_back(file.table);
    rows += static_cast<double>(file.table.rows());
    skipped += static_cast<double>(file.first_row);
  }
  if (skipped == rows) return;
  read_chains(std::move(tables), home, dialect, run);
  points.markov = !run.summary.weighted;
  if (points.markov && skipped > 0) burn_chains(run, skipped / rows);
  if (!points.markov && run.state == State::ended && is_named(points.files[0].table.file, "chain_"))
    require_all_draws(run);
  if (points.doubt.empty()) points.doubt = own_doubt(run, points.of_prior);
  judge_draws(run, points);
}

void or_doubt(SavedPoints& points, auto&& read) {
  try {
    read();
  } catch (const InputError& fault) {
    if (points.doubt.empty()) points.doubt = fault.what();
  }
}

}  // namespace

SavedPoints read_points(const fs::path& path, double burn, const ChainDialect& dialect) {
  SavedPoints points{.files_read = chain_files(path)};
  std::vector<ChainTable> tables;
  for (const fs::path& file : points.files_read) tables.push_back(read_any_table(file, dialect));
  const std::optional<fs::path> home = home_of(path, tables[0]);

  const ChainNotes notes = dialect.notes(tables[0]);
  SavedRun run{.path = path, .holds_no_posterior = notes.holds_no_posterior};
  run.summary.sampler = notes.sampler;
  if (home) or_doubt(points, [&] { read_outcome(*home, run); });
  points.of_prior = run.summary.sampler == "prior" || notes.of_prior;
  points.not_draws = why_not_draws(run, tables[0]);
  points.summary = run.summary;
  for (ChainTable& table : tables)
    points.files.push_back(weigh_rows(std::move(table), dialect, points.of_prior, burn));
  if (points.not_draws.empty() && is_chain(points.files[0].table, dialect))
    or_doubt(points, [&] { read_draws(home, dialect, run, points); });
  if (points.doubt.empty()) points.doubt = own_doubt(run, points.of_prior);

  points.columns = std::move(run.columns);
  if (!run.names_sampled) {
    std::vector<Column>& sampled = points.columns.sampled;
    points.columns.derived.insert(points.columns.derived.begin(), sampled.begin(), sampled.end());
    sampled.clear();
  }
  points.files_read.insert(points.files_read.end(), run.side_files.begin(), run.side_files.end());
  return points;
}

}  // namespace ergode::core
