// Chooses where evaluations run: on threads, in worker processes, or on MPI ranks.
#pragma once

#include <ergode/run_hooks.hpp>

#include "workers/mpi_world.hpp"
#include "workers/pool.hpp"

namespace ergode::core {

struct Executor {
  std::unique_ptr<Pool> pool;  ///< seat 0 is set up
  std::string description;     ///< such as "2 threads"
  /// Once this is set, worker processes are killed in the middle of their calls.
  std::shared_ptr<std::atomic<bool>> calls_abandoned;
};

/// `world` is null without MPI, and must outlive the pool. Throws InputError.
Executor make_executor(const Recipe& recipe, const RunSettings& settings, const ProcessControl& process,
                       const Log& log, MpiWorld* world = nullptr);

/// The whole life of a rank other than 0. `callback` may be null.
void serve_rank_zero(MpiWorld& world, const ProcessControl& process, const CallbackModule* callback);

}  // namespace ergode::core
