// Chooses where evaluations run: on threads, in worker processes, or on MPI ranks.
#pragma once

#include "workers/mpi_world.hpp"
#include "workers/pool.hpp"

namespace ergode::core {

struct Executor {
  std::unique_ptr<Pool> pool;  ///< seat 0 is set up
  std::string description;     ///< such as "2 threads"
};

/// `world` is null without MPI, and must outlive the pool. Throws InputError.
Executor make_executor(const Recipe& recipe, const RunSettings& settings, MpiWorld* world = nullptr);

/// The whole life of a rank other than 0.
void serve_rank_zero(MpiWorld& world);

}  // namespace ergode::core
