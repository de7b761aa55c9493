// The two text formats of `ergode export`.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "results/export.hpp"
#include "results/growing_file.hpp"
#include "results/row_text.hpp"
#include "results/wording.hpp"
#include "support/files.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

class TextExport {
 public:
  TextExport(const std::filesystem::path& file, char separator)
      : file_(file), out_(file.string() + std::string(unfinished_suffix), ""), separator_(separator) {}
  ~TextExport() {
    std::error_code ignored;
    std::filesystem::remove(out_.path(), ignored);
  }

  void add(std::string_view text) { out_.add(text); }
  void add_row(const std::vector<double>& cells) {
    char* end = out_.reserve(cells.size() * number_room);
    for (const double cell : cells) {
      end = write_number(end, cell);
      *end++ = separator_;
    }
    end[-1] = '\n';
    out_.commit(end);
    if (out_.unwritten() > 1 << 20) out_.flush();
  }
  void finish() {
    out_.flush();
    move_file(out_.path(), file_);
  }

 private:
  std::filesystem::path file_;
  GrowingFile out_;
  char separator_;
};

/// A spreadsheet would run a cell that begins like a formula.
std::string csv_cell(const std::string& name) {
  const std::string text = (name.find_first_of("=+-@") == 0 ? "'" : "") + printable(name);
  if (text.find_first_of("\",; ") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

/// "section--name". Derived values are in capitals.
std::string cosmosis_name(const std::string& name, bool derived) {
  std::string text = lower_case(name);
  if (derived)
    std::ranges::transform(text, text.begin(),
                           [](char c) { return c >= 'a' && c <= 'z' ? char(c - 'a' + 'A') : c; });
  const std::size_t dot = text.find('.');
  return dot == std::string::npos ? (derived ? "DERIVED--" : "parameters--") + text
                                  : text.replace(dot, 1, "--");
}

/// The header's copy of a values file, from which readers take the bounds.
std::string values_copy(const Columns& columns) {
  std::string text, section;
  for (const Column& column : columns.sampled) {
    const std::size_t dot = column.name.find('.');
    if (!std::isfinite(column.upper - column.lower) || dot == std::string::npos) continue;
    const std::string name = lower_case(printable(column.name));
    if (section != name.substr(0, dot)) text += fmt::format("## [{}]\n", section = name.substr(0, dot));
    text += fmt::format("## {} = {} {} {}\n", name.substr(dot + 1), column.lower,
                        (column.lower + column.upper) / 2, column.upper);
  }
  return text;
}

std::string cosmosis_header(const SavedRun& run, const std::string& sampler, const std::string& last_names) {
  std::vector<std::string> names, lengths;
  for (std::size_t i = 0; i < run.columns.value_count(); ++i)
    names.push_back(printable(cosmosis_name(run.columns.value(i).name, i >= run.columns.sampled.size())));
  std::string text = fmt::format("#{}\t{}\n#sampler={}\n#n_varied={}\n", join(names, "\t"), last_names,
                                 sampler, run.columns.sampled.size());
  if (!run.summary.sampler.empty()) text += "#exported_from=" + printable(run.summary.sampler) + "\n";
  for (const SavedChain& chain : run.chains) lengths.push_back(fixed(chain.total_weight(), 0));
  if (run.chains.size() > 1) text += "#chain_lengths=" + join(lengths, " ") + "\n";
  for (const std::string part : {"PARAMS", "VALUES", "PRIORS"})
    text += fmt::format("## START_OF_{0}_INI\n{1}## END_OF_{0}_INI\n", part,
                        part == "VALUES" ? values_copy(run.columns) : "");
  return text;
}

}  // namespace

void export_csv(const SavedRun& run, const std::filesystem::path& file) {
  TextExport out(file, ',');
  out.add("chain,weight,logpost");
  for (std::size_t i = 0; i < run.columns.value_count(); ++i)
    out.add("," + csv_cell(run.columns.value(i).name));
  out.add(",logprior,loglike");
  for (const std::string& name : run.columns.statistics) out.add("," + csv_cell(name));
  out.add("\n");
  std::vector<double> cells(1 + run.chains[0].width);
  for (const SavedChain& chain : run.chains) {
    ++cells[0];
    for (std::size_t r = 0; r < chain.rows(); ++r) {
      std::copy_n(chain.row(r), chain.width, &cells[1]);
      out.add_row(cells);
    }
  }
  out.finish();
}

void export_cosmosis(const SavedRun& run, const std::filesystem::path& file) {
  const Summary& summary = run.summary;
  const bool nested = summary.weighted && summary.log_evidence;
  TextExport out(file, '\t');
  out.add(!summary.weighted ? cosmosis_header(run, "metropolis", "prior\tpost")
          : nested          ? cosmosis_header(run, "multinest", "prior\tlike\tpost\tweight")
                            : cosmosis_header(run, "importance", "log_weight\tprior\tpost"));
  const std::size_t values = run.columns.value_count();
  std::vector<double> cells;
  for (const SavedChain& chain : run.chains) {
    const double total = chain.total_weight();
    for (std::size_t r = 0; r < chain.rows(); ++r) {
      const double *const point = chain.row(r) + SavedChain::point, weight = *chain.row(r);
      const double prior = point[values], like = point[values + 1], post = chain.row(r)[SavedChain::logpost];
      cells.assign(point, point + values);
      if (nested) {
        cells.insert(cells.end(), {prior, like, post, total > 0 ? weight / total : 0});
      } else {
        if (summary.weighted) cells.push_back(std::log(weight));
        cells.insert(cells.end(), {prior, post});
      }
      for (double left = summary.weighted ? 1 : weight; left > 0; --left) out.add_row(cells);
    }
  }
  if (nested)
    out.add(fmt::format("#nsample={}\n#log_z={}\n#log_z_error={}\n", run.chains[0].rows(),
                        summary.log_evidence->value, summary.log_evidence->error));
  if (summary.evaluations > 0) out.add(fmt::format("#evaluations={}\n", summary.evaluations));
  if (run.state != SavedRun::State::unfinished) out.add("#complete=1\n");
  out.finish();
}

}  // namespace ergode::core
