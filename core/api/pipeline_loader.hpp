// Makes the pipeline that a run's options ask for.
#pragma once

#include <ergode/ergode.hpp>

#include "cosmosis/translation.hpp"
#include "model/model.hpp"

namespace ergode::core {

struct LoadedPipeline {
  Recipe recipe;
  std::optional<IniExtras> ini;  ///< absent for TOML
};

// These throw InputError.

/// From TOML or ini. `on_pre_script` gets an ini file's pre_script before the values file is read, since it
/// may make that.
LoadedPipeline load_with_options(const std::filesystem::path& file, const RunOptions& options, const Log& log,
                                 const std::function<void(const Setting&)>& on_pre_script = {});

/// For a pipeline that is no ini file's.
void apply_options(const RunOptions& options, Setting& pipeline, const Log& log);

}  // namespace ergode::core
