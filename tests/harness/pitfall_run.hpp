// Runs of the fixture in tests/fixtures/pitfall.cpp.
#pragma once

#include <gtest/gtest.h>

#include <cmath>

#include "harness/errors.hpp"
#include "harness/target_run.hpp"

namespace ergode::test {

class PitfallRun : public TargetRun {
 public:
  explicit PitfallRun(const Words& settings = {}) : TargetRun(set(settings)) {
    folder.write("target.toml", R"(run = { seed = 1, workers = 1, sampler = "metropolis" }
pipeline.modules = ["m"]
parameters.p.x = { min = -10, max = 10, size = 2 }
modules.m.library = "pitfall_fixture"
)");
  }

  /// To 4.5 standard errors at an ESS of 1,000.
  void expect_peak(const std::string& output) const {
    const Json found = summary(output);
    EXPECT_NEAR(found.number("/parameters/p.x_0/mean"), 3, 0.45 / std::sqrt(1000)) << output;
    EXPECT_NEAR(found.number("/parameters/p.x_0/sd"), 0.1, 0.45 / std::sqrt(2000)) << output;
  }
  std::string warnings(const std::string& output) const { return summary(output).text("/warnings"); }
};

}  // namespace ergode::test
