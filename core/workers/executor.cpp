#include "workers/executor.hpp"

#include <fmt/core.h>
#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>

#include "model/pipeline.hpp"
#include "workers/worker_process.hpp"

namespace ergode::core {
namespace {

/// Under the affinity mask, and a container's quota.
std::size_t usable_cores() {
  cpu_set_t set;
  std::size_t cores =
      ::sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : std::thread::hardware_concurrency();
  std::size_t quota = 0, period = 0;
  if (std::ifstream limit("/sys/fs/cgroup/cpu.max"); limit >> quota >> period && period > 0)
    cores = std::min(cores, (quota + period - 1) / period);
  return std::max<std::size_t>(cores, 1);
}

std::size_t cores_of_this_rank() {
  const char* local = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  if (!local) local = std::getenv("SLURM_STEP_TASKS_PER_NODE");
  const std::size_t neighbours = std::max(local ? std::atoi(local) : 1, 1);
  return std::min(usable_cores(), std::thread::hardware_concurrency() / neighbours);
}

/// Call it before any module is loaded, since the threading libraries read the environment only once.
WorkerLaunch launch_with(const ProcessControl& process, std::size_t cores_each) {
  WorkerLaunch launch{process.worker_command};
  if (launch.command.empty()) launch.command = {installation_folder() / "bin" / "ergode", worker_command};
  if (std::getenv("OMP_NUM_THREADS")) return launch;  // the others follow it
  const std::string count = std::to_string(std::max<std::size_t>(cores_each, 1));
  for (const char* name : {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS",
                           "NUMEXPR_NUM_THREADS"}) {
    if (process.may_set_environment) ::setenv(name, count.c_str(), 0);
    if (!std::getenv(name)) launch.environment.push_back(name + ("=" + count));
  }
  return launch;
}

bool is_thread_safe(const ModuleSettings& module) {
  if (module.library.is_callback()) return true;  // or else its program asks for no second worker
  const auto file = find_library(module.library, LibraryKind::module);
  return bridge_for(file, module.library.where).empty() &&
         (Library(file, LibraryKind::module, module.library.where).module().flags &
          ERGODE_MODULE_THREAD_SAFE) != 0;
}

/// Makes evaluators on this machine, from any thread.
class LocalEvaluators {
 public:
  LocalEvaluators(Recipe recipe, const RunSettings& settings, WorkerLaunch launch)
      : recipe_(std::move(recipe)), launch_(std::move(launch)) {
    const auto timed =
        std::ranges::find_if(settings.modules, [](const auto& module) { return module.timeout.has_value(); });
    if (timed != settings.modules.end() && settings.parallel == Parallel::threads)
      throw InputError(timed->table.find("timeout")->where(),
                       "a timeout needs worker processes, but run.parallel is \"threads\"");
    in_processes_ = settings.parallel == Parallel::processes || timed != settings.modules.end();
    shareable_ = !in_processes_ && std::ranges::all_of(settings.modules, is_thread_safe);
    in_processes_ = !shareable_ && settings.parallel != Parallel::threads;
  }

  bool in_processes() const { return in_processes_; }

  std::unique_ptr<Evaluator> make() {
    if (in_processes_) return std::make_unique<WorkerProcess>(launch_, recipe_);
    const std::lock_guard lock(mutex_);
    if (!model_ || !shareable_) model_ = std::make_shared<Model>(recipe_);
    return std::make_unique<Pipeline>(model_);
  }

 private:
  Recipe recipe_;
  WorkerLaunch launch_;
  bool in_processes_ = false, shareable_ = false;
  std::mutex mutex_;
  std::shared_ptr<const Model> model_;
};

std::size_t worker_count(const RunSettings& settings, const MpiWorld* world, const Log& log) {
  if (!world && settings.parallel == Parallel::mpi)
    throw InputError("run.parallel is \"mpi\", but neither mpirun nor srun started this process");
  if (!world || world->size() == 1) return settings.workers.value_or(usable_cores());
  if (settings.workers && *settings.workers != world->size())
    log.warn(fmt::format("run.workers is {}, but under MPI each of the {} ranks is one worker",
                         *settings.workers, world->size()));
  return world->size();
}

}  // namespace

Executor make_executor(const Recipe& recipe, const RunSettings& settings, const ProcessControl& process,
                       const Log& log, MpiWorld* world) {
  const std::size_t count = worker_count(settings, world, log);
  if (world && world->size() == 1) world = nullptr;
  const WorkerLaunch launch = launch_with(process, world ? cores_of_this_rank() : usable_cores() / count);

  const auto local = std::make_shared<LocalEvaluators>(recipe, settings, launch);
  const auto first = std::make_shared<ModelDescription>();
  auto pool = std::make_unique<Pool>(count, [=](std::size_t seat) {
    if (seat == 0) return local->make();
    try {
      auto evaluator = world ? std::make_unique<RemoteEvaluator>(world->link(seat), recipe) : local->make();
      require_same_files(*first, evaluator->description());
      return evaluator;
    } catch (const InputError& fault) {
      throw RunError(
          fmt::format("worker {} cannot set up what the first one did: {}", seat + 1, fault.what()));
    }
  });
  *first = pool->seat(0).evaluator().description();

  const char* kind = world ? "MPI rank" : local->in_processes() ? "worker process" : "thread";
  const char* plural = count == 1 ? "" : !world && local->in_processes() ? "es" : "s";
  return {std::move(pool), fmt::format("{} {}{}", count, kind, plural), launch.calls_abandoned};
}

void serve_rank_zero(MpiWorld& world, const ProcessControl& process, const CallbackModule* callback) {
  const WorkerLaunch launch = launch_with(process, cores_of_this_rank());
  serve(world.link(0), [&](Recipe recipe) {
    recipe.callback = callback;
    return LocalEvaluators(recipe, read_run_settings(recipe.pipeline, recipe.file), launch).make();
  });
}

}  // namespace ergode::core
