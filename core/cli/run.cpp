// `run`: the library's `run`, with a terminal and signals.
#include <cstdlib>
#include <iostream>

#include "cli/console.hpp"
#include "cli/pipeline_flags.hpp"
#include "cli/signals.hpp"
#include "workers/mpi_world.hpp"

namespace ergode::core {
namespace {

int run_pipeline(const Arguments& arguments) {
  take_over_signals();
  if (arguments.has("quiet")) console::be_quiet();
  if (arguments.has("mpi") && MpiWorld::launched_size() == 0)
    console::warn("--mpi has no effect: neither mpirun nor srun started this process");

  RunOptions options = options_from(arguments);
  options.output = arguments.value("output");
  options.resume = arguments.has("resume");
  options.overwrite = arguments.has("overwrite");
  options.keep_draws = false;
  options.sinks = {.note = console::note,
                   .warning = console::warn,
                   .progress = console::show_progress,
                   .test_output = [](const std::string& text) { std::cout << text << std::flush; },
                   .result = [](const Result& result) { std::cout << result.text << std::flush; }};
  options.cancellation = &cancellation_by_signal();
  options.process.use_mpi = true;
  options.process.cancellable = [](bool running) {
    pass_signals_on(running);
    if (!running) console::clear_progress();
  };
  options.process.end_process = [](int status) { std::_Exit(status); };

  const ExitGuard exit_guard;
  const Result result = ergode::run(arguments.operands[0], options);
  if (result.cancelled) return 128 + options.cancellation->signal();
  return result.satisfied ? exit_done : exit_not_converged;
}

const Command run_command{{
    .name = "run",
    .operands = "PIPELINE",
    .purpose = "sample a pipeline",
    .flags = with_pipeline_flags({
        {"output,o", Flag::one_value, "DIR", "in place of run.output"},
        {"workers", Flag::one_value, "N", "in place of run.workers"},
        {"smp", Flag::one_value, "N", "the same, as CosmoSIS spells it"},
        {"mpi", Flag::nothing, "", "as CosmoSIS needs it; here mpirun or srun is enough"},
        {"resume", Flag::nothing, "", "carry on from the folder's checkpoint, or start if it has none"},
        {"overwrite", Flag::nothing, "", "replace the folder's results"},
        {"quiet", Flag::nothing, "", "show no progress or notes, only warnings and results"},
    }),
    .run = run_pipeline,
}};

}  // namespace
}  // namespace ergode::core
