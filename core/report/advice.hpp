// What to do about a run's verdict and warnings.
#pragma once

#include <string>
#include <vector>

#include "store/saved_run.hpp"

namespace ergode::core::report {

/// Sentences, in which commands and settings stand between backquotes. Empty if there is nothing to do.
std::vector<std::string> advise(const SavedRun& run, const Summary& summary);

}  // namespace ergode::core::report
