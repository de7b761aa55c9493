// The files that an ini run writes for CosmoSIS's tools: the text chain, and what the samplers' options ask
// for.
#pragma once

#include "cosmosis/chain_writer.hpp"
#include "cosmosis/translation.hpp"
#include "driver/environment.hpp"
#include "driver/observer.hpp"
#include "model/parameter_space.hpp"
#include "support/stopwatch.hpp"

namespace ergode::core {

class CosmosisOutput final : public RunObserver {
 public:
  /// Throws InputError for a file that could not be written. `extras` and `environment` must outlive it.
  CosmosisOutput(const IniExtras& extras, const Setting& pipeline, const Environment& environment);

  void on_start(bool resumed, std::uint64_t seed) override;
  void on_checkpoint(std::size_t stage, const std::filesystem::path& folder) override;
  void on_stage_end(std::size_t stage, const std::filesystem::path& folder, bool complete,
                    Evaluator& evaluator) override;

 private:
  void write_chain(const IniStage& stage, SavedRun& run, bool complete);
  void write_row_blocks(const IniStage& stage, const SavedRun& run, Evaluator& evaluator) const;
  std::string values_at(const std::vector<double>& x) const;

  const IniExtras& extras_;
  const Environment& environment_;
  ParameterSpace space_;
  CosmosisChainForm form_;
  std::uint64_t seed_ = 0;
  Stopwatch clock_;
  double next_write_ = 0;
};

}  // namespace ergode::core
