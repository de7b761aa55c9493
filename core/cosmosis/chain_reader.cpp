#include "cosmosis/chain_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "config/words.hpp"
#include "store/row_weights.hpp"
#include "store/saved_run.hpp"
#include "support/errors.hpp"
#include "support/names.hpp"
#include "support/numbers.hpp"
#include "tables/cells.hpp"

namespace ergode::core {
namespace {

/// A file's comments: "#key=value" lines, and a copy of the values file in "## " lines.
class Notes {
 public:
  explicit Notes(const ChainTable& table) : file_(table.file) {
    std::string section;
    bool in_values = false;
    for (const std::string& comment : table.comments) {
      const bool copied = comment.starts_with('#');
      const std::string_view text = trim(std::string_view(comment).substr(copied));
      const std::size_t equals = text.find('=');
      if (text.ends_with("_OF_VALUES_INI")) in_values = text.starts_with("START");
      if (text.starts_with('[') && text.ends_with(']')) section = lower_case(text.substr(1, text.size() - 2));
      if (equals == std::string_view::npos || (copied && !in_values)) continue;
      const std::string key = lower_case(trim(text.substr(0, equals)));
      const std::string_view value = text.substr(equals + 1);
      (copied ? ranges_[section + "." + key] : values_[key]) =
          trim(value.substr(0, value.find_first_of("#;")));
    }
  }

  std::string text(const std::string& key) const { return values_.contains(key) ? values_.at(key) : ""; }
  std::string sampler() const { return lower_case(text("sampler")); }
  std::optional<double> number(const std::string& key) const { return tabular::parse_number(text(key)); }
  std::optional<std::size_t> count(const std::string& key) const {
    if (!values_.contains(key)) return std::nullopt;
    const double value = number(key).value_or(-1);
    if (!(value >= 0 && value < 1e15) || value != std::floor(value))
      throw InputError({file_}, fmt::format("'#{}={}' should be a count", key, text(key)));
    return static_cast<std::size_t>(value);
  }

  void set_bounds(Column& column) const {
    if (!ranges_.contains(column.name)) return;
    const std::vector<std::string> words = split_words(ranges_.at(column.name));
    if (words.size() < 2) return;
    column.lower = tabular::parse_number(words.front()).value_or(column.lower);
    column.upper = tabular::parse_number(words.back()).value_or(column.upper);
  }

 private:
  std::string file_;
  std::map<std::string, std::string> values_, ranges_;
};

bool only_visits_points(const std::string& sampler) {
  return sampler == "maxlike" || sampler == "minuit" || sampler == "star" || sampler == "list";
}

/// Which of a file's columns holds what.
struct Sources {
  RowWeights weights;
  std::vector<std::size_t> values, statistics;
  std::size_t dimension = 0;  // the first values are the sampled ones
};

Sources sort_columns(const ChainTable& table, const Notes& notes, Columns& columns) {
  Sources sources{{table, cosmosis_dialect}};
  const std::optional<std::size_t> varied = notes.count("n_varied");
  // These are no statistics.
  std::set<std::string> seen{"weight", "old_weight", "log_weight", "old_log_weight", "prior", "like", "post"};
  for (std::size_t i = 0; i < table.names.size(); ++i) {
    std::string name = lower_case(table.names[i]);
    if (const std::size_t dashes = name.find("--"); dashes != std::string::npos) {
      const bool capitals = name != table.names[i];
      Column column{.name = name.replace(dashes, 2, ".")};
      if (!seen.insert(name).second) continue;  // an extra output may repeat a parameter
      notes.set_bounds(column);
      const bool derived = !columns.derived.empty() || (varied ? i >= *varied : capitals && i > 0);
      (derived ? columns.derived : columns.sampled).push_back(column);
      sources.values.push_back(i);
    } else if (seen.insert(name).second) {
      columns.statistics.push_back(name);
      sources.statistics.push_back(i);
    }
  }
  if (notes.text("sampler") == "fisher")
    throw InputError({table.file}, "this file holds a Fisher matrix, and no draws");
  if (columns.sampled.empty() || !(table.find("post") || table.find("like")))
    throw InputError({table.file},
                     "this is neither Ergode's chain, which begins '# weight minuslogpost', nor CosmoSIS's, "
                     "which has columns 'section--name' and 'post'");
  sources.dimension = columns.sampled.size();
  return sources;
}

/// Adds a row whose weight is still its logarithm.
void add_row(const ChainTable& table, std::size_t r, const Sources& sources, SavedChain& chain) {
  const double* const row = table.row(r);
  const double log_weight = sources.weights.log_weight(row);
  if (!(log_weight < infinity))
    throw InputError({table.file, table.lines[r]}, "the weight is negative, infinite or not a number");
  for (std::size_t i = 0; i < sources.dimension && log_weight > -infinity; ++i)
    table.require_finite(r, sources.values[i]);
  chain.cells.insert(chain.cells.end(), {log_weight, sources.weights.log_posterior(row)});
  for (const std::size_t column : sources.values) chain.cells.push_back(row[column]);
  chain.cells.insert(chain.cells.end(),
                     {sources.weights.log_prior(row), sources.weights.log_likelihood(row)});
  for (const std::size_t column : sources.statistics) chain.cells.push_back(row[column]);
}

/// Turns the logarithms into weights, of which the highest is 1.
void raise_weights(std::vector<SavedChain>& chains) {
  double highest = std::numeric_limits<double>::lowest();
  for (const SavedChain& chain : chains)
    for (std::size_t r = 0; r < chain.rows(); ++r) highest = std::max(highest, *chain.row(r));
  for (SavedChain& chain : chains)
    for (std::size_t i = 0; i < chain.cells.size(); i += chain.width)
      chain.cells[i] = std::exp(chain.cells[i] - highest);
}

/// MultiNest may have written earlier rows that no longer count.
std::size_t final_rows(const ChainTable& table, const Notes& notes) {
  return notes.number("log_z") ? notes.count("nsample").value_or(table.rows()) : table.rows();
}

/// An ensemble writes all its walkers at each step, and `ergode export` one chain after the other.
void add_chains(const ChainTable& table, const Notes& notes, const Sources& sources, SavedRun& run) {
  const std::size_t rows = final_rows(table, notes);
  if (rows > table.rows())
    throw InputError({table.file},
                     fmt::format("the file is cut short: it has {} rows of {}", table.rows(), rows));
  const std::size_t walkers =
      run.summary.weighted ? 1 : std::max<std::size_t>(1, notes.count("walkers").value_or(1));
  std::set<double> starts{0};
  for (const std::string& length : split_words(notes.text("chain_lengths")))
    starts.insert(*starts.rbegin() + std::fmax(0, tabular::parse_number(length).value_or(0)));
  const std::size_t before = run.chains.size();
  const SavedChain empty{SavedChain::point + run.columns.point_size() + run.columns.statistics.size()};
  for (std::size_t r = 0; r < rows; ++r) {
    if (walkers > 1 ? r < walkers : starts.contains(static_cast<double>(r))) run.chains.push_back(empty);
    add_row(table, table.rows() - rows + r, sources,
            walkers > 1 ? run.chains[before + r % walkers] : run.chains.back());
  }
}

void take_outcome(const ChainTable& table, const Notes& notes, Summary& summary) {
  summary.evaluations = std::max<std::uint64_t>(summary.evaluations, notes.count("evaluations").value_or(0));
  if (const auto log_z = notes.number("log_z"))
    summary.log_evidence = Evidence{*log_z, notes.number("log_z_error").value_or(unknown)};
  if (table.broken_line)
    summary.warnings.push_back(
        fmt::format("{}:{}: the last row is cut short, and is left out", table.file, table.broken_line));
}

}  // namespace

bool CosmosisDialect::names_columns(std::string_view line) const {
  const auto in_name = [](char c) { return std::string_view("-# \t\r").find(c) == std::string_view::npos; };
  const std::size_t dashes = line.find("--");
  return dashes > 0 && dashes != std::string_view::npos && dashes + 2 < line.size() &&
         in_name(line[dashes - 1]) && in_name(line[dashes + 2]);
}

std::string CosmosisDialect::no_header_message() const {
  return "this is neither Ergode's chain nor CosmoSIS's: no line names the columns, as in "
         "'# weight minuslogpost section.name ...' or '#section--name ... post'";
}

bool CosmosisDialect::is_chain(const ChainTable& table) const {
  const auto has_section = [](const std::string& name) { return name.find("--") != std::string::npos; };
  return std::ranges::any_of(table.names, has_section) && (table.find("post") || table.find("like"));
}

ChainNotes CosmosisDialect::notes(const ChainTable& table) const {
  const Notes comments(table);
  const std::string sampler = comments.sampler();
  return {.sampler = sampler,
          .of_prior = sampler == "apriori",
          .holds_no_posterior = only_visits_points(sampler),
          .superseded_rows = table.rows() - std::min(table.rows(), final_rows(table, comments))};
}

/// The weights from before importance sampling are left to be multiplied in, and a grid's are implied.
ImpliedWeights CosmosisDialect::implied_weights(const ChainTable& table) const {
  ImpliedWeights weights{.factor = table.find("old_weight")};
  for (const char* name : {"log_weight", "old_log_weight"})
    if (const auto column = table.find(name)) weights.log_factors.push_back(*column);
  const std::string sampler = Notes(table).sampler();
  weights.by_posterior =
      !weights.factor && weights.log_factors.empty() && (sampler == "grid" || sampler == "snake");
  return weights;
}

bool CosmosisDialect::read(std::vector<ChainTable>& tables, SavedRun& run) const {
  const Notes first(tables[0]);
  const Sources sources = sort_columns(tables[0], first, run.columns);
  const std::string sampler = first.sampler();
  run.holds_no_posterior = only_visits_points(sampler);
  run.names_sampled = first.count("n_varied").has_value();
  Summary& summary = run.summary;
  summary.sampler = sampler;
  summary.weighted = run.holds_no_posterior || sampler == "apriori" || sources.weights.weighted();
  bool complete = false;
  for (ChainTable& table : tables) {
    const Notes comments(table);
    take_outcome(table, comments, summary);
    complete = complete || comments.text("complete") == "1" || summary.log_evidence;
    add_chains(table, comments, sources, run);
    table.cells = {};
  }
  raise_weights(run.chains);
  if (!complete && !sampler.empty())
    summary.warnings.push_back(
        tables[0].file + " does not end with '#complete=1': its run is in progress, or it is cut short");
  run.marked_unconverged = lower_case(first.text("ergode_converged")) == "false";
  if (run.marked_unconverged)
    summary.warnings.push_back(tables[0].file + " says that the run which wrote it did not converge");
  if (sampler == "apriori") summary.warnings.emplace_back("these draws follow the prior, not the posterior");
  return true;
}

}  // namespace ergode::core
