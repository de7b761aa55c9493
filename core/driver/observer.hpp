// Hears of a run's progress, in order to write files beside the output folder's own.
#pragma once

#include <filesystem>

#include "model/evaluator.hpp"

namespace ergode::core {

/// It is called on the driver's thread, while no evaluation is under way.
class RunObserver {
 public:
  virtual ~RunObserver() = default;

  /// The input has passed every check, and the run is about to write.
  virtual void on_start(bool resumed, std::uint64_t seed) = 0;
  /// The stage's chain files in `folder` are up to date.
  virtual void on_checkpoint(std::size_t stage, const std::filesystem::path& folder) = 0;
  /// Its summary is written too. It is `complete` unless a signal or a budget ended it.
  virtual void on_stage_end(std::size_t stage, const std::filesystem::path& folder, bool complete,
                            Evaluator& evaluator) = 0;
};

}  // namespace ergode::core
