// ergode report: one page of plots and tables about one run or several.
#include "report/report.hpp"

#include <iostream>

#include "cli/saved_run_flags.hpp"
#include "config/words.hpp"
#include "support/files.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

/// A flag's values, which may also be separated by commas.
std::vector<std::string> listed(const Arguments& arguments, const std::string& flag) {
  std::vector<std::string> items;
  for (const std::string& value : arguments.values(flag))
    for (const std::string& item : split_words(value, ",")) items.emplace_back(trim(item));
  return items;
}

/// The last part of each path if that tells them apart, or else the paths as they were given.
std::vector<std::string> run_names(const Arguments& arguments) {
  std::vector<std::string> names = listed(arguments, "names");
  if (arguments.has("names") && names.size() != arguments.operands.size())
    throw InputError("--names needs one name for each run");
  if (arguments.has("names")) return names;
  for (const std::string& operand : arguments.operands) {
    const fs::path path = fs::absolute(operand).lexically_normal();
    const std::string name = (path.has_filename() ? path : path.parent_path()).filename();
    if (std::ranges::count(names, name) > 0) return arguments.operands;
    names.push_back(name);
  }
  return names;
}

void save_figures(const fs::path& folder, const std::vector<report::Figure>& figures) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) throw RunError("cannot make the folder " + folder.string() + ": " + error.message());
  for (const report::Figure& figure : figures) {
    replace_file(folder / (figure.name + ".svg"), figure.svg);
    std::cout << (folder / (figure.name + ".svg")).string() << '\n';
  }
}

int write_report(const Arguments& arguments) {
  std::vector<SavedRun> saved;
  for (const std::string& operand : arguments.operands)
    saved.push_back(read_run(operand, read_options(arguments)));
  const fs::path file = output_file(arguments, saved[0], "report.html");
  const std::vector<std::string> names = run_names(arguments);
  report::PlottedRuns runs;
  for (std::size_t r = 0; r < saved.size(); ++r)
    runs.push_back(std::make_unique<report::PlottedRun>(std::move(saved[r]), names[r]));
  const report::Report page = report::make_report(runs, listed(arguments, "parameters"));
  replace_file(file, page.html);
  std::cout << file.string() << '\n';
  if (const auto folder = arguments.value("svg")) save_figures(*folder, page.figures);
  return exit_done;
}

const Command report_command{
    {.name = "report",
     .operands = "DIR [DIR]...",
     .most_operands = 8,
     .purpose = "write a page of plots about a run or a CosmoSIS chain, or overlay several",
     .flags = {{"output,o", Flag::one_value, "FILE",
                "where to write it; by default report.html in the first DIR"},
               {"parameters", Flag::repeated_value, "NAME,...",
                "plot only these; the section may be left out, and * matches anything"},
               {"names", Flag::one_value, "NAME,...", "what to call the runs"},
               {"svg", Flag::one_value, "FOLDER", "also save each plot there as an SVG file"},
               burn_flag()},
     .run = write_report}};

}  // namespace
}  // namespace ergode::core
