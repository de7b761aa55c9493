#include "cosmosis/chain_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <fstream>
#include <sstream>

#include "store/row_text.hpp"
#include "support/errors.hpp"
#include "support/files.hpp"
#include "support/names.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t bytes_per_write = 1 << 20;

std::string seed_line(std::uint64_t seed) { return fmt::format("#ergode_seed={}", seed); }

std::string column_name(std::string name, bool derived = false) {
  name = lower_case(printable(name));
  const std::size_t dot = name.find('.');
  name = dot != name.npos ? name.replace(dot, 1, "--") : (derived ? "derived--" : "parameters--") + name;
  if (derived)
    for (char& c : name) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
  return name;
}

std::string layout_for(const SavedRun& run) {
  static const std::map<std::string, std::string> counterparts = {
      {"ensemble", "emcee"}, {"prior", "apriori"}, {"list", "list"}, {"importance", "importance"}};
  if (run.chains.empty() && run.state == SavedRun::State::ended && run.summary.best &&
      run.summary.chains == 0)
    return run.summary.diagnostics.contains("matrix") ? "fisher" : "maxlike";
  if (const auto found = counterparts.find(run.summary.sampler); found != counterparts.end())
    return found->second;
  if (!run.summary.weighted) return "metropolis";
  return run.summary.log_evidence ? "multinest" : "importance";
}

/// Steps through a Markov chain's draws, repeats included.
struct Walk {
  const SavedChain* chain;
  std::size_t row = 0;
  double used = 0;

  const double* next() {
    const double* current = chain->row(row);
    if (++used >= current[SavedChain::weight]) {
      ++row;
      used = 0;
    }
    return current;
  }
};

class Writer {
 public:
  Writer(const SavedRun& run, const CosmosisChainForm& form, fs::path file)
      : run_(run),
        form_(form),
        file_(std::move(file)),
        layout_(form.sampler.empty() ? layout_for(run) : form.sampler),
        columns_(run.columns) {
    if (layout_ != "maxlike" && layout_ != "fisher") return;
    if (!run.summary.best) throw InputError({run.path.string()}, "the run has no best point to write");
    columns_ = {};
    for (const auto& [name, value] : run.summary.best->parameters) columns_.sampled.push_back({name});
    if (layout_ == "maxlike")
      for (const auto& [name, value] : run.summary.best->derived) columns_.derived.push_back({name});
  }

  void write() {
    cut_file(file_, 0);
    if (layout_ == "fisher") {
      write_fisher();
    } else if (layout_ == "maxlike") {
      write_best();
    } else if (layout_ == "multinest") {
      write_nested();
    } else if (layout_ == "importance") {
      write_importance();
    } else {
      write_draws();
    }
    if (run_.state == SavedRun::State::ended) {
      note("evaluations", run_.summary.evaluations);
      note("successes", run_.summary.evaluations - run_.summary.failures);
      note("ergode_converged", run_.summary.converged ? "True" : "False");
    }
    if (form_.complete) note("complete", 1);
    append_bytes(file_, text_);
  }

 private:
  void note(std::string_view key, const auto& value) { text_ += fmt::format("#{}={}\n", key, value); }

  void copy_ini(std::string_view title, const std::string& text) {
    text_ += fmt::format("## START_OF_{}_INI\n", title);
    std::istringstream lines(text);
    for (std::string line; std::getline(lines, line);) text_ += "## " + line + "\n";
    text_ += fmt::format("## END_OF_{}_INI\n", title);
  }

  /// Without ini files, the limits are still worth passing on: readers take the plots' ranges from them.
  std::string values_text() const {
    if (!form_.values_text.empty()) return form_.values_text;
    std::string text;
    for (const Column& column : columns_.sampled)
      if (const std::size_t dot = column.name.find('.');
          dot != text.npos && std::isfinite(column.upper - column.lower)) {
        const std::string section = "[" + column.name.substr(0, dot) + "]\n";
        if (text.find(section) == text.npos) text += section;
        text += fmt::format("{} = {} {} {}\n", column.name.substr(dot + 1), column.lower,
                            (column.lower + column.upper) / 2, column.upper);
      }
    return text;
  }

  void write_header(const std::vector<std::string>& last_columns) {
    std::vector<std::string> names;
    for (const Column& column : columns_.sampled) names.push_back(column_name(column.name));
    for (const auto& [name, value] : fixed()) names.push_back(column_name(name));
    for (const Column& column : columns_.derived) {
      // CosmoSIS tells a parameter that is saved again from the sampled one by its capitals alone.
      const auto again = std::ranges::find(columns_.sampled, column.name,
                                           [](const Column& c) { return c.name + "_output"; });
      names.push_back(column_name((again == columns_.sampled.end() ? column : *again).name, true));
    }
    names.insert(names.end(), last_columns.begin(), last_columns.end());
    text_ += "#" + join(names, form_.delimiter) + "\n";

    note("sampler", layout_);
    note("n_varied", columns_.sampled.size());
    if (!run_.summary.sampler.empty()) note("ergode_sampler", printable(run_.summary.sampler));
    text_ += seed_line(run_.summary.seed) + "\n";
    for (const auto& [key, value] : form_.metadata) note(key, value);
    if (layout_ == "emcee") note("walkers", run_.chains.size());
    std::vector<std::string> lengths;
    for (const SavedChain& chain : run_.chains)
      lengths.push_back(fmt::format("{:.0f}", chain.total_weight()));
    if (layout_ == "metropolis" && lengths.size() > 1) note("chain_lengths", join(lengths, " "));
    copy_ini("PARAMS", form_.parameter_text);
    copy_ini("VALUES", values_text());
    copy_ini("PRIORS", form_.priors_text);
    if (layout_ == "star")
      for (const auto& [name, value] : form_.starts) note("fid_" + column_name(name), value);
  }

  std::span<const NamedValues::value_type> fixed() const {
    return std::span(form_.fixed).first(layout_ == "list" ? form_.fixed.size() : 0);
  }

  void add_cell(double value) {
    char digits[number_room];
    text_.append(digits, write_number(digits, value)).append(form_.delimiter);
  }

  void end_row() {
    text_.resize(text_.size() - form_.delimiter.size());
    text_ += '\n';
    if (text_.size() < bytes_per_write) return;
    append_bytes(file_, text_);
    text_.clear();
  }

  void add_row(const double* values, std::span<const double> last) {
    const std::size_t sampled = columns_.sampled.size();
    for (const double value : std::span(values, sampled)) add_cell(value);
    for (const auto& [name, value] : fixed()) add_cell(value);
    for (const double value : std::span(values + sampled, columns_.derived.size())) add_cell(value);
    for (const double value : last) add_cell(value);
    end_row();
  }

  double prior(const double* row) const { return row[SavedChain::point + columns_.value_count()]; }
  double like(const double* row) const { return row[SavedChain::point + columns_.value_count() + 1]; }
  void add_draw(const double* row) {
    add_row(row + SavedChain::point, std::array{prior(row), row[SavedChain::logpost]});
  }

  void each_row(const auto& visit) const {
    for (const SavedChain& chain : run_.chains)
      for (std::size_t index = 0; index < chain.rows(); ++index) visit(chain.row(index));
  }

  void write_draws() {
    write_header({"prior", "post"});
    if (layout_ == "emcee") return write_walkers();
    each_row([&](const double* row) {
      const double repeats = layout_ == "metropolis" ? row[SavedChain::weight] : 1;
      for (double made = 0; made < repeats; ++made) add_draw(row);
    });
  }

  /// All walkers of one step, then those of the next.
  void write_walkers() {
    std::vector<Walk> walks;
    for (const SavedChain& chain : run_.chains) walks.push_back({&chain});
    const auto ended = [](const Walk& walk) { return walk.row == walk.chain->rows(); };
    while (!walks.empty() && std::ranges::none_of(walks, ended))
      for (Walk& walk : walks) add_draw(walk.next());
    if (std::isfinite(run_.summary.acceptance)) note("mean_acceptance_fraction", run_.summary.acceptance);
  }

  void write_nested() {
    write_header({"prior", "like", "post", "weight"});
    double total = 0;
    std::size_t rows = 0;
    each_row([&](const double* row) { total += row[SavedChain::weight]; });
    each_row([&](const double* row) {
      add_row(row + SavedChain::point, std::array{prior(row), like(row), row[SavedChain::logpost],
                                                  total > 0 ? row[SavedChain::weight] / total : 0});
      ++rows;
    });
    const Evidence evidence = run_.summary.log_evidence.value_or(Evidence());
    note("nsample", rows);
    note("log_z", evidence.value);
    note("log_z_error", evidence.error);
  }

  /// This layout also serves any weighted draws that have no evidence.
  void write_importance() {
    const std::vector<std::string> own = {"old_weight", "old_logpost", "log_weight"};
    if (columns_.statistics != own) {
      write_header({"log_weight", "prior", "post"});
      return each_row([&](const double* row) {
        add_row(row + SavedChain::point,
                std::array{std::log(row[SavedChain::weight]), prior(row), row[SavedChain::logpost]});
      });
    }
    const std::size_t old = SavedChain::point + columns_.point_size();
    const bool adds = std::ranges::count(form_.metadata, std::pair<std::string, std::string>(
                                                             "add_to_likelihood", "True")) > 0;
    bool weighted = false;
    each_row([&](const double* row) { weighted = weighted || row[old] != 1; });
    const std::vector<std::string> names = {"old_weight", "old_post", "log_weight", "prior", "post"};
    write_header({names.begin() + (weighted ? 0 : 1), names.end()});
    each_row([&](const double* row) {
      const double post = adds ? row[old + 1] + row[old + 2] : row[SavedChain::logpost];
      const std::array cells{row[old], row[old + 1], row[old + 2], prior(row), post};
      add_row(row + SavedChain::point, std::span(cells).subspan(weighted ? 0 : 1));
    });
  }

  void write_best() {
    write_header({"prior", "like", "post"});
    const BestPoint& best = *run_.summary.best;
    std::vector<double> values;
    for (const NamedValues* group : {&best.parameters, &best.derived})
      for (const auto& [name, value] : *group) values.push_back(value);
    add_row(values.data(), std::array{best.logpost - best.loglike, best.loglike, best.logpost});
  }

  void write_fisher() {
    write_header({});
    const std::size_t size = columns_.sampled.size();
    for (std::size_t i = 0; i < size; ++i)
      note(fmt::format("mu_{}", i), run_.summary.best->parameters[i].second);
    const auto matrix = run_.summary.diagnostics.find("matrix");
    if (matrix == run_.summary.diagnostics.end()) return;
    const ergode_value& cells = matrix->second.view();
    if (cells.type != ERGODE_REAL || cells.count != size * size) return;
    for (std::size_t i = 0; i < size; ++i) add_row(static_cast<const double*>(cells.data) + i * size, {});
  }

  const SavedRun& run_;
  const CosmosisChainForm& form_;
  fs::path file_;
  std::string layout_;
  Columns columns_;
  std::string text_;
};

}  // namespace

void write_cosmosis_chain(const SavedRun& run, const fs::path& file, const CosmosisChainForm& form) {
  std::error_code reported_by_the_write;
  fs::create_directories(file.parent_path(), reported_by_the_write);
  const fs::path unfinished = file.string() + std::string(unfinished_suffix);
  try {
    Writer(run, form, unfinished).write();
    move_file(unfinished, file);
  } catch (const std::exception&) {
    fs::remove(unfinished, reported_by_the_write);
    throw;
  }
}

bool is_own_cosmosis_chain(const fs::path& file, std::uint64_t seed) {
  std::ifstream in(file);
  for (std::string line; std::getline(in, line) && line.starts_with('#');)
    if (line == seed_line(seed)) return true;
  return false;
}

void export_cosmosis(const SavedRun& run, const std::filesystem::path& file) {
  const Summary& summary = run.summary;
  write_cosmosis_chain(run, file,
                       {.sampler = !summary.weighted      ? "metropolis"
                                   : summary.log_evidence ? "multinest"
                                                          : "importance",
                        .complete = run.state != SavedRun::State::unfinished});
}

bool is_cosmosis_export(const fs::path& file) {
  return file.filename() == "cosmosis.txt" && holds_near_start(file, "\n#ergode_seed=") &&
         !is_there(fs::path(file).replace_extension("ergode"));  // or it is an ini run's own chain
}

}  // namespace ergode::core
