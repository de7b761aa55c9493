// What the columns and comments of a CosmoSIS text chain mean.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "config/words.hpp"
#include "results/saved_run.hpp"
#include "support/errors.hpp"
#include "support/names.hpp"
#include "tables/cells.hpp"

namespace ergode::core {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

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

/// Which of a file's columns holds what.
struct Sources {
  std::vector<std::size_t> values, statistics;
  std::size_t dimension = 0;  // the first values are the sampled ones
  std::optional<std::size_t> prior, like, post;
  std::vector<std::size_t> weights, log_weights;  // importance sampling keeps the old ones as factors
};

Sources sort_columns(const ChainTable& table, const Notes& notes, Columns& columns) {
  Sources sources{.prior = table.find("prior"), .like = table.find("like"), .post = table.find("post")};
  const std::optional<std::size_t> varied = notes.count("n_varied");
  std::set<std::string> seen;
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
    } else if (name == "weight" || name == "old_weight") {
      sources.weights.push_back(i);
    } else if (name == "log_weight" || name == "old_log_weight") {
      sources.log_weights.push_back(i);
    } else if (name != "prior" && name != "like" && name != "post" && seen.insert(name).second) {
      columns.statistics.push_back(name);
      sources.statistics.push_back(i);
    }
  }
  if (notes.text("sampler") == "fisher")
    throw InputError({table.file}, "this file holds a Fisher matrix, and no draws");
  if (columns.sampled.empty() || !(sources.post || sources.like))
    throw InputError({table.file},
                     "this is neither Ergode's chain, which begins '# weight minuslogpost', nor CosmoSIS's, "
                     "which has columns 'section--name' and 'post'");
  sources.dimension = columns.sampled.size();
  return sources;
}

/// Adds a row whose weight is still its logarithm.
void add_row(const ChainTable& table, std::size_t r, const Sources& sources, bool on_grid,
             SavedChain& chain) {
  const double* const row = table.row(r);
  const auto cell = [&](std::optional<std::size_t> column) { return column ? row[*column] : unknown; };
  const double prior = cell(sources.prior);
  const double post = sources.post ? row[*sources.post] : row[*sources.like] + (sources.prior ? prior : 0);
  double log_weight = on_grid && !std::isnan(post) ? post : on_grid ? -infinity : 0;
  for (const std::size_t column : sources.weights) log_weight += std::log(row[column]);
  for (const std::size_t column : sources.log_weights) log_weight += row[column];
  if (!(log_weight < infinity))
    throw InputError({table.file, table.lines[r]}, "the weight is negative, infinite or not a number");
  for (std::size_t i = 0; i < sources.dimension && log_weight > -infinity; ++i)
    table.require_finite(r, sources.values[i]);
  chain.cells.insert(chain.cells.end(), {log_weight, post});
  for (const std::size_t column : sources.values) chain.cells.push_back(row[column]);
  chain.cells.insert(chain.cells.end(), {prior, sources.like        ? row[*sources.like]
                                                : post == -infinity ? post
                                                                    : post - prior});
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

/// An ensemble writes all its walkers at each step, and `ergode export` one chain after the other.
void add_chains(const ChainTable& table, const Notes& notes, const Sources& sources, bool on_grid,
                SavedRun& run) {
  // MultiNest may have written earlier rows that no longer count.
  const std::size_t rows =
      notes.number("log_z") ? notes.count("nsample").value_or(table.rows()) : table.rows();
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
    add_row(table, table.rows() - rows + r, sources, on_grid,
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

void read_cosmosis_chains(std::vector<ChainTable> tables, SavedRun& run) {
  const Notes first(tables[0]);
  const Sources sources = sort_columns(tables[0], first, run.columns);
  const std::string sampler = lower_case(first.text("sampler"));
  const std::set<std::string> without_chains{"grid", "snake", "apriori", "star", "list", "maxlike", "minuit"};
  const bool on_grid = (sampler == "grid" || sampler == "snake") && sources.weights.empty();
  Summary& summary = run.summary;
  summary.sampler = sampler;
  summary.weighted =
      without_chains.contains(sampler) || !sources.weights.empty() || !sources.log_weights.empty();
  bool complete = false;
  for (ChainTable& table : tables) {
    const Notes notes(table);
    take_outcome(table, notes, summary);
    complete = complete || notes.text("complete") == "1" || summary.log_evidence;
    add_chains(table, notes, sources, on_grid, run);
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
}

}  // namespace ergode::core
