// The flags that change a pipeline, which `run`, `check` and `convert` share.
#pragma once

#include <ergode/ergode.hpp>

#include "cli/command.hpp"

namespace ergode::core {

/// Those flags, then `others`.
std::vector<Flag> with_pipeline_flags(const std::vector<Flag>& others);

/// What those flags ask for, and how the command lets a run use its process. Throws InputError.
RunOptions options_from(const Arguments& arguments);

}  // namespace ergode::core
