// Maps CosmoSIS's samplers and their options onto Ergode's.
#pragma once

#include "cosmosis/ini_section.hpp"
#include "cosmosis/translation.hpp"

namespace ergode::core {

/// What the other sections say that bears on the samplers.
struct SamplerContext {
  Setting names;                ///< the list of samplers
  std::filesystem::path chain;  ///< [output] filename; may be empty
  std::optional<bool> fast_slow;
  bool resume = false;
};

/// Sets run.sampler, [samplers] and [stop], and the stages of `result`, whose parameters must be there.
void translate_samplers(const Ini& ini, const IniRequest& request, const SamplerContext& context,
                        IniPipeline& result);

/// The sampler that does the job of CosmoSIS's of this name; nothing if CosmoSIS has none.
std::optional<std::string> counterpart_of(const std::string& name);

}  // namespace ergode::core
