#include "run/run.hpp"

#include <iostream>

#include "cli/pipeline_flags.hpp"
#include "support/console.hpp"

namespace ergode::core {
namespace {

int run_pipeline(const Arguments& arguments) {
  take_over_signals();
  if (arguments.has("quiet")) console::be_quiet();
  const auto world = MpiWorld::join_if_launched();
  if (world && world->rank() != 0) {
    serve_rank_zero(*world);
    return exit_done;
  }
  if (arguments.has("resume") && arguments.has("overwrite"))
    throw InputError("--resume and --overwrite contradict each other: give one");
  const Reuse reuse = arguments.has("resume")      ? Reuse::resume
                      : arguments.has("overwrite") ? Reuse::overwrite
                                                   : Reuse::refuse;

  Run run(load_recipe(arguments), reuse, world.get());
  const RunOutcome outcome = run.go();
  std::cout << summary_text(outcome.summary) << std::flush;
  console::note("the results are in " + outcome.folder.string());
  return outcome.signal != 0 ? 128 + outcome.signal : outcome.satisfied ? exit_done : exit_not_converged;
}

const Command command{{
    .name = "run",
    .operands = "PIPELINE",
    .purpose = "sample a pipeline",
    .flags = with_pipeline_flags({
        {"output", Flag::one_value, "DIR", "in place of run.output"},
        {"workers", Flag::one_value, "N", "in place of run.workers"},
        {"resume", Flag::nothing, "", "carry on from the folder's checkpoint, or start if it has none"},
        {"overwrite", Flag::nothing, "", "replace the folder's results"},
        {"quiet", Flag::nothing, "", "show no progress or notes, only warnings and results"},
    }),
    .run = run_pipeline,
}};

}  // namespace
}  // namespace ergode::core
