// The core's summary and draws, in the library's own types.
#pragma once

#include <ergode/ergode.hpp>

#include "store/saved_run.hpp"

namespace ergode::core {

/// All that a summary can tell. It takes the run to be satisfied only if it converged.
Result result_from(const Summary& summary);

Draws draws_from(const SavedRun& run);

}  // namespace ergode::core
