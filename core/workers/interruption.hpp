// Giving up on evaluations.
#pragma once

#include <atomic>

namespace ergode::core {

/// Thrown in place of an evaluation's result once the run is aborted, or a budget is far enough overdrawn.
struct Interrupted {};

/// Once this is set, a worker process is killed in the middle of its call.
inline std::atomic<bool> calls_abandoned = false;

}  // namespace ergode::core
