// Runs of the real program on a likelihood of the parameters x.p0, x.p1...
#pragma once

#include <gtest/gtest.h>

#include <cmath>

#include "harness/errors.hpp"
#include "harness/target_run.hpp"

namespace ergode::test {

class GradientFree : public testing::Test {
 protected:
  /// Each prior is the inside of a TOML table.
  void pose(const std::string& problem, const Words& priors, const std::string& library = "black_box") {
    std::string parameters, keys;
    for (std::size_t i = 0; i < priors.size(); ++i) {
      parameters += "p" + std::to_string(i) + " = { " + priors[i] + " }\n";
      keys += "\"x.p" + std::to_string(i) + "\", ";
    }
    folder_.write("pipeline.toml",
                  "[pipeline]\nmodules = [\"black_box\"]\n[modules.black_box]\nlibrary = \"" + library +
                      "\"\nproblem = \"" + problem + "\"\nkeys = [" + keys + "]\n[parameters.x]\n" +
                      parameters);
  }
  void pose(const std::string& problem, std::size_t dimension) {
    pose(problem, Words(dimension, "min = -30, max = 30, start = 2"));
  }

  Outcome run(const std::string& sampler, const Words& settings = {}, int seed = 1) {
    return run_ergode(folder_,
                      Words{"run", "pipeline.toml", "--sampler", sampler, "--seed", std::to_string(seed),
                            "--workers", "1", "--output", "out", "--overwrite"} +
                          set(settings));
  }
  Json summary() const { return read_summary(folder_ / "out"); }
  double number(const std::string& pointer) const { return summary().number(pointer); }
  std::vector<double> column(const std::string& name) const {
    return chain_columns(folder_ / "out").at(name);
  }
  double calls() const { return number("/evaluations"); }

  /// Within four standard errors, by the run's own effective sample size.
  void expect_moments(std::size_t i, double mean, double sd, double kurtosis = 3) const {
    const std::string at = "/parameters/x.p" + std::to_string(i);
    const double ess = std::min(number(at + "/ess_bulk"), number(at + "/ess_tail"));
    EXPECT_NEAR(number(at + "/mean"), mean, 4 * sd / std::sqrt(ess)) << at;
    EXPECT_NEAR(number(at + "/sd"), sd, 2 * sd * std::sqrt((kurtosis - 1) / ess)) << at;
  }
  void expect_laplace(std::size_t dimension) const {
    for (std::size_t i = 0; i < dimension; ++i) expect_moments(i, 0, std::sqrt(2), 6);
  }

 private:
  Scratch folder_;
};

}  // namespace ergode::test
