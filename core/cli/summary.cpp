// ergode summary: a run's verdict and statistics, worked out again from all the draws in its files.
#include <iostream>

#include "cli/saved_run_flags.hpp"
#include "report/summary_text.hpp"
#include "store/run_statistics.hpp"
#include "store/summary_json.hpp"

namespace ergode::core {
namespace {

int summarise(const Arguments& arguments) {
  const Summary summary = recomputed_summary(read_run(arguments.operands[0], read_options(arguments)));
  std::cout << (arguments.has("json") ? summary_json(summary) : summary_text(summary));
  return exit_done;
}

const Command summary_command{
    {.name = "summary",
     .operands = "DIR",
     .purpose = "print the results of a run, or of a CosmoSIS chain file",
     .flags = {{"json", Flag::nothing, "", "print them in the form of summary.json"}, burn_flag()},
     .run = summarise}};

}  // namespace
}  // namespace ergode::core
