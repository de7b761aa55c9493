// A run's draws for a spreadsheet.
#include <algorithm>

#include "report/export.hpp"
#include "store/growing_file.hpp"
#include "store/row_text.hpp"
#include "support/files.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

constexpr std::string_view csv_start = "chain,weight,logpost";

class TextExport {
 public:
  TextExport(const std::filesystem::path& file, char separator)
      : out_(GrowingFile::draft_of(file, "")), draft_(out_.path()), separator_(separator) {}
  ~TextExport() {
    std::error_code ignored;
    std::filesystem::remove(draft_, ignored);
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
  void finish() { out_.publish(); }

 private:
  GrowingFile out_;
  std::filesystem::path draft_;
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

}  // namespace

void export_csv(const SavedRun& run, const std::filesystem::path& file) {
  TextExport out(file, ',');
  out.add(csv_start);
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

bool is_csv_export(const std::filesystem::path& file) {
  return file.filename() == "draws.csv" &&
         file_start(file, csv_start.size() + 1) == std::string(csv_start) + ",";
}

}  // namespace ergode::core
