#include "driver/run.hpp"

#include <algorithm>
#include <iostream>

#include "cli/pipeline_flags.hpp"
#include "cosmosis/output.hpp"
#include "cosmosis/test_stage.hpp"
#include "report/summary_text.hpp"
#include "support/console.hpp"
#include "support/subprocess.hpp"

namespace ergode::core {
namespace {

Reuse reuse_for(const Arguments& arguments, const std::optional<IniExtras>& ini) {
  if (arguments.has("overwrite")) return Reuse::overwrite;
  if (arguments.has("resume") || (ini && ini->resume)) return Reuse::resume;
  return ini ? Reuse::set_aside : Reuse::refuse;
}

void run_script(const Setting& script) {
  if (const int status = run_program({"/bin/sh", "-c", script.as_string()}))
    throw RunError(script.where().text() + ": the script ended with status " + std::to_string(status));
}

RunOutcome sample(const LoadedPipeline& loaded, Reuse reuse, MpiWorld* world) {
  std::optional<CosmosisOutput> output;
  if (loaded.ini) output.emplace(*loaded.ini, loaded.recipe.pipeline);
  Run run(loaded.recipe, reuse, world);
  RunOutcome outcome = run.go(output ? &*output : nullptr);
  std::cout << summary_text(outcome.summary) << std::flush;
  if (!outcome.folder.empty()) console::note("the results are in " + outcome.folder.string());
  return outcome;
}

std::vector<double> best_parameters(const Summary& summary) {
  std::vector<double> x;
  if (summary.best)
    for (const auto& [name, value] : summary.best->parameters) x.push_back(value);
  return x;
}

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
  if (arguments.has("mpi") && !world)
    console::warn("--mpi has no effect: neither mpirun nor srun started this process");

  LoadedPipeline loaded = load_with_flags(arguments, run_script);
  if (loaded.ini && loaded.ini->quiet) console::be_quiet();
  if (loaded.ini) std::ranges::for_each(loaded.ini->warnings, console::warn);
  const std::optional<TestStage> test = take_test_stage(loaded.recipe.pipeline);
  if (test && test->first) run_test_stage(*test, loaded.recipe, {}, std::cout);

  int status = exit_done;
  if (!test || !test->alone) {
    const RunOutcome outcome = sample(loaded, reuse_for(arguments, loaded.ini), world.get());
    if (outcome.signal != 0) return 128 + outcome.signal;
    status = outcome.satisfied ? exit_done : exit_not_converged;
    if (test && !test->first)
      run_test_stage(*test, loaded.recipe, best_parameters(outcome.summary), std::cout);
  }
  if (loaded.ini && loaded.ini->post_script) run_script(*loaded.ini->post_script);
  return status;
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
