// ergode export: a run's draws for other tools.
#include "report/export.hpp"

#include <iostream>

#include "cli/console.hpp"
#include "cli/saved_run_flags.hpp"
#include "cosmosis/chain_writer.hpp"
#include "support/names.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

struct Format {
  const char* usual_file;
  void (*write)(const SavedRun&, const std::filesystem::path&);
};

int export_run(const Arguments& arguments) {
  const std::map<std::string, Format> formats{{"arviz", {"arviz.nc", export_arviz}},
                                              {"cosmosis", {"cosmosis.txt", export_cosmosis}},
                                              {"csv", {"draws.csv", export_csv}}};
  std::vector<std::string> known;
  for (const auto& [name, format] : formats) known.push_back(name);
  if (!arguments.has("to")) throw InputError("say which format with --to: " + join(known));
  const std::string name = lower_case(*arguments.value("to"));
  if (!formats.contains(name))
    throw InputError("--to takes " + join(known) + ", not '" + name + "'" + nearest_hint(name, known));

  const SavedRun run = read_run(arguments.operands[0], read_options(arguments));
  if (run.chains.empty()) throw InputError({run.path.string()}, "this run has no draws to export");
  const std::filesystem::path file = output_file(arguments, run, formats.at(name).usual_file);
  formats.at(name).write(run, file);
  if (run.state != SavedRun::State::chains_only && !run.summary.converged)
    console::warn("these draws have not converged: " + printable(run.summary.stop_reason));
  for (const std::string& warning : run.summary.warnings) console::warn(printable(warning));
  std::cout << file.string() << '\n';
  return exit_done;
}

const Command export_command{
    {.name = "export",
     .operands = "DIR --to FORMAT",
     .purpose = "write a run's draws for ArviZ, CosmoSIS or a spreadsheet",
     .flags = {{"to", Flag::one_value, "FORMAT", "arviz (netCDF-4), cosmosis or csv"},
               {"output,o", Flag::one_value, "FILE",
                "where to write; by default arviz.nc, cosmosis.txt or draws.csv in DIR"},
               burn_flag()},
     .run = export_run}};

}  // namespace
}  // namespace ergode::core
