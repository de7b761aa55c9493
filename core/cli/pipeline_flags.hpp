// The flags that change a pipeline, which `run` and `check` share.
#pragma once

#include "cli/command.hpp"
#include "model/model.hpp"

namespace ergode::core {

/// Those flags, then `others`.
std::vector<Flag> with_pipeline_flags(const std::vector<Flag>& others);

/// Loads the first operand, and applies the flags to it. Throws InputError.
Recipe load_recipe(const Arguments& arguments);

}  // namespace ergode::core
