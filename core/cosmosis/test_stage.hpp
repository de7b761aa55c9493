// The stage `test`: one evaluation, whose likelihoods are printed and whose data block may be saved.
#pragma once

#include "driver/environment.hpp"
#include "model/model.hpp"

namespace ergode::core {

struct TestStage {
  bool first = false;  ///< it comes before the other stages, and else after them
  bool alone = false;
  std::filesystem::path save_dir;  ///< may be empty
  bool fatal_errors = true;
};

std::span<const ergode_option* const> test_stage_schema();

/// Takes the stage out of run.sampler, if it is there. Throws InputError.
std::optional<TestStage> take_test_stage(Setting& pipeline);

/// At `x`, or at the start if that is empty. Throws InputError, or RunError if a module fails.
void run_test_stage(const TestStage& stage, const Recipe& recipe, std::vector<double> x,
                    const Environment& environment);

}  // namespace ergode::core
