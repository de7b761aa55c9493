// A pipeline with nothing left open, and whether two of them describe the same run.
#pragma once

#include "driver/run_state.hpp"
#include "model/model.hpp"

namespace ergode::core {

/// A stage's sampler, opened, with its options checked.
struct SamplerPlugin {
  /// `choices` adds the options that it decided earlier. Throws InputError.
  SamplerPlugin(SamplerSettings chosen, const ModelDescription& model, const Choices& choices);

  bool has(std::uint32_t flag) const { return (library.sampler().flags & flag) != 0; }

  SamplerSettings settings;
  Library library;
  Options options;
};

/// The settings of stage `index`, with `auto` replaced if it has been chosen.
SamplerSettings stage_sampler(const Setting& pipeline, const RunSettings& settings, const Choices& choices,
                              std::size_t index);

/// Every default filled in, every path absolute, and every choice so far written down. Running it replays
/// the run. Throws InputError for a fault in any stage's sampler.
Setting resolve_pipeline(const Setting& pipeline, const RunSettings& settings, const ParameterSpace& space,
                         const ModelDescription& model, const Choices& choices);

/// Why a run cannot go on from `saved`, one line each. `written` is the pipeline before it was resolved.
/// `known` holds more files whose place does not matter, as the caller compares their content.
std::vector<std::string> changes_since(const RunState& saved, const Setting& written, const Setting& resolved,
                                       const Fingerprints& fingerprints, std::set<std::string> known);

}  // namespace ergode::core
