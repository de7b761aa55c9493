// What each option of a CosmoSIS sampler becomes.
#pragma once

#include "cosmosis/samplers.hpp"

namespace ergode::core {

/// One sampler's section, and what it is turned into.
struct SamplerMapping {
  IniSection section;
  const IniRequest& request;
  const SamplerContext& context;
  IniPipeline& result;
  bool follows_another = false;

  Setting options;  ///< of Ergode's sampler
  IniStage stage;
  std::optional<Setting> draws;  ///< for stop.draws
  bool resumes = false;

  /// Sets an option, unless there is no value.
  void set(const std::string& option, const std::optional<Setting>& value);
  /// Warns of each of these keys, separated by spaces, that is set.
  void ignore(std::string_view keys, const std::string& why);
};

struct MappedSampler {
  std::string ours;
  void (*map_options)(SamplerMapping&);
};

/// By CosmoSIS's name.
const std::map<std::string, MappedSampler>& mapped_samplers();

}  // namespace ergode::core
