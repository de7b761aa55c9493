// Writes a run as CosmoSIS's text chain, which cosmosis-postprocess reads.
#pragma once

#include "store/saved_run.hpp"

namespace ergode::core {

struct CosmosisChainForm {
  /// The CosmoSIS sampler whose columns to write; empty takes the one that suits the draws.
  std::string sampler;
  std::vector<std::pair<std::string, std::string>> metadata;  ///< further #key=value lines
  std::string parameter_text, values_text, priors_text;       ///< the ini files, to copy into the header
  std::string delimiter = "\t";
  NamedValues fixed;     ///< which `list` gives columns too
  NamedValues starts;    ///< which `star` notes as its centre
  bool complete = true;  ///< whether the run did all that it was asked
};

/// Replaces `file` in one step, and makes its folder if need be. Throws RunError, or InputError for a run
/// that has nothing to write.
void write_cosmosis_chain(const SavedRun& run, const std::filesystem::path& file,
                          const CosmosisChainForm& form = {});

/// The same, in the form of CosmoSIS's metropolis, multinest or importance sampler, whichever suits the
/// draws.
void export_cosmosis(const SavedRun& run, const std::filesystem::path& file);

/// Whether it is what that wrote, under its usual name in the run's folder.
bool is_cosmosis_export(const std::filesystem::path& file);

/// Whether Ergode wrote this chain, in a run with this seed.
bool is_own_cosmosis_chain(const std::filesystem::path& file, std::uint64_t seed);

}  // namespace ergode::core
