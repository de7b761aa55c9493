// The flags that change a pipeline, which `run`, `check` and `convert` share.
#pragma once

#include "cli/command.hpp"
#include "cosmosis/translation.hpp"
#include "model/model.hpp"

namespace ergode::core {

/// Those flags, then `others`.
std::vector<Flag> with_pipeline_flags(const std::vector<Flag>& others);

struct LoadedPipeline {
  Recipe recipe;
  std::optional<IniExtras> ini;  ///< absent for TOML
};

/// Loads the first operand, TOML or ini, and applies the flags to it. Throws InputError.
/// `on_pre_script` gets an ini file's pre_script before the values file is read, since it may make that.
LoadedPipeline load_with_flags(const Arguments& arguments,
                               const std::function<void(const Setting&)>& on_pre_script = {});

}  // namespace ergode::core
