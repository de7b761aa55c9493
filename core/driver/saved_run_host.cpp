#include "driver/saved_run_host.hpp"

#include <ergode/approximation.h>
#include <ergode/saved_runs.h>
#include <fmt/core.h>

#include "store/saved_points.hpp"

namespace ergode::core {
namespace {

std::vector<const char*> views_of(const std::vector<std::string>& texts) {
  std::vector<const char*> views;
  for (const std::string& text : texts) views.push_back(text.c_str());
  return views;
}

const char* or_null(const std::string& text) { return text.empty() ? nullptr : text.c_str(); }

}  // namespace

class TableView : public ergode_table {
 public:
  explicit TableView(const ChainTable& table)
      : ergode_table{sizeof(ergode_table), table.rows(), table.names.size()},
        table_(table),
        names_(views_of(table.names)),
        is_number_(table.cells.size(), 1) {
    for (const auto& [cell, words] : table.texts) is_number_[cell] = 0;
    names = table.has_header ? names_.data() : nullptr;
    numbers = table.cells.data();
    is_number = is_number_.data();
    lines = table.lines.data();
    text = [](const ergode_table* view, std::size_t row, std::size_t column) {
      const auto& self = *static_cast<const TableView*>(view);
      const std::size_t cell = row * self.columns + column;
      if (!self.is_number_[cell]) return self.table_.texts.at(cell).c_str();
      return (self.digits_ = fmt::format("{}", self.numbers[cell])).c_str();
    };
  }
  TableView(const TableView&) = delete;
  TableView& operator=(const TableView&) = delete;

 private:
  const ChainTable& table_;
  std::vector<const char*> names_;
  std::vector<std::uint8_t> is_number_;
  mutable std::string digits_;
};

struct SetupWithSavedRuns::RunView : ergode_saved_run {
  explicit RunView(SavedPoints read)
      : ergode_saved_run{sizeof(ergode_saved_run)},
        points(std::move(read)),
        warning_list(views_of(points.summary.warnings)) {
    for (const SavedPoints::File& file : points.files) add_file(file);
    for (std::size_t i = 0; i < points.columns.value_count(); ++i) {
      const Column& column = points.columns.value(i);
      parameter_views.push_back({sizeof(ergode_saved_parameter), column.name.c_str(), column.lower,
                                 column.upper, i < points.columns.sampled.size() ? 1U : 0U});
      parameter_list.push_back(&parameter_views.back());
    }
    flags = (points.markov ? ERGODE_RUN_MARKOV : 0) | (points.of_prior ? ERGODE_RUN_OF_PRIOR : 0);
    sampler = points.summary.sampler.c_str();
    not_draws = or_null(points.not_draws);
    doubt = or_null(points.doubt);
    ess = points.ess;
    files = file_list.data();
    file_count = file_list.size();
    parameters = parameter_list.data();
    parameter_count = parameter_list.size();
    warnings = warning_list.data();
    warning_count = warning_list.size();
    diagnostic = [](const ergode_saved_run* run, const char* key) -> const ergode_value* {
      const auto& figures = static_cast<const RunView*>(run)->points.summary.diagnostics;
      const auto found = figures.find(key);
      return found == figures.end() ? nullptr : &found->second.view();
    };
  }

  void add_file(const SavedPoints::File& file) {
    file_views.push_back({sizeof(ergode_saved_file), file.table.file.c_str(),
                          &tables.emplace_back(file.table), file.first_row, file.log_weights.data(),
                          file.log_densities.empty() ? nullptr : file.log_densities.data()});
    file_list.push_back(&file_views.back());
  }

  SavedPoints points;
  std::deque<TableView> tables;
  std::deque<ergode_saved_file> file_views;
  std::deque<ergode_saved_parameter> parameter_views;
  std::vector<const ergode_saved_file*> file_list;
  std::vector<const ergode_saved_parameter*> parameter_list;
  std::vector<const char*> warning_list;
};

SetupWithSavedRuns::SetupWithSavedRuns(std::string own_name, std::string owner, Options& options,
                                       Fingerprints& fingerprints, const ChainDialect& dialect)
    : LibrarySetup(std::move(own_name), std::move(owner), options, fingerprints),
      files_(fingerprints),
      dialect_(dialect) {
  static const ergode_saved_runs functions{
      sizeof functions, [](ergode_setup* setup, const char* path, double burn) {
        auto& self = *static_cast<SetupWithSavedRuns*>(setup);
        return self.attempt<const ergode_saved_run*>(nullptr, [&] {
          if (!(burn >= 0)) throw std::invalid_argument("the rows to burn cannot be below 0");
          const RunView& run = self.runs_.emplace_back(read_points(path, burn, self.dialect_));
          for (const auto& file : run.points.files_read) add_fingerprint(self.files_, file);
          return &run;
        });
      }};
  extension = [](ergode_setup* setup, const char* id) -> const void* {
    static constexpr ergode_emulated_draws emulation{
        sizeof emulation,
        [](ergode_setup* host) { static_cast<SetupWithSavedRuns*>(host)->emulated_draws = true; }};
    if (id && std::string_view(id) == ERGODE_EMULATED_DRAWS) return &emulation;
    if (id && std::string_view(id) == ERGODE_MODULE_LIST)
      return static_cast<SetupWithSavedRuns*>(setup)->module_list;
    return id && std::string_view(id) == ERGODE_SAVED_RUNS ? &functions : nullptr;
  };
}

SetupWithSavedRuns::~SetupWithSavedRuns() = default;

}  // namespace ergode::core
