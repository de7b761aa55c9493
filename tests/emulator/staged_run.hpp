// Runs of the emulator on a problem of problems.hpp.
#pragma once

#include <gtest/gtest.h>

#include <cmath>

#include "harness/errors.hpp"
#include "harness/target_run.hpp"
#include "problems.hpp"

namespace ergode::test {

class StagedRun {
 public:
  explicit StagedRun(const std::string& name) : problem(staged_problem(name)) {
    std::string text = R"([run]
sampler = "emulator"
seed = 1
workers = 1

[pipeline]
modules = ["theory", "likelihood"]
first_fast_module = "likelihood"
derived = ["theory.last"]
)";
    for (const std::string stage : {"theory", "likelihood"})
      text += "[modules." + stage + "]\nlibrary = \"staged_fixture\"\nproblem = \"" + name + "\"\n";
    text += "[parameters.x]\n";
    for (std::size_t i = 0; i < problem.parameters.size(); ++i) {
      const auto [lower, start, upper, truth] = problem.parameters[i];
      text += "p" + std::to_string(i) + " = { min = " + std::to_string(lower) +
              ", start = " + std::to_string(start) + ", max = " + std::to_string(upper) + " }\n";
    }
    // The harness's runs read this file.
    target.folder.write("target.toml", text);
  }

  Outcome run(const Words& settings = {}) const { return target.run("out", set(settings)); }
  Json summary() const { return target.summary("out"); }
  double slow_calls() const { return summary().number("/modules/theory/calls"); }

  /// Each row of the chains, as many times as its weight says.
  std::vector<std::vector<double>> draws(const std::string& last_column = "theory.last") const {
    auto columns = chain_columns(target.folder / "out");
    std::vector<std::vector<double>> rows;
    for (std::size_t row = 0; row < columns["weight"].size(); ++row) {
      std::vector<double> values;
      for (std::size_t i = 0; i < problem.parameters.size(); ++i)
        values.push_back(columns["x.p" + std::to_string(i)][row]);
      values.push_back(columns[last_column][row]);
      rows.insert(rows.end(), static_cast<std::size_t>(columns["weight"][row]), values);
    }
    return rows;
  }

  /// Within four of the errors that it quotes, which must be small, and those of the answer.
  void expect_right() const {
    constexpr double answer_error = 0.015;
    const Answer answer = answer_to(problem);
    const Json found = summary();
    for (std::size_t i = 0; i < answer.mean.size(); ++i) {
      const std::string at = "/parameters/x.p" + std::to_string(i);
      for (const auto& [key, error_key, truth] :
           {std::tuple{"/mean", "/mcse", answer.mean[i]}, {"/sd", "/mcse_sd", answer.sd[i]}}) {
        const double error = found.number(at + error_key) / answer.sd[i];
        EXPECT_LT(error, 0.07) << at << key;
        EXPECT_NEAR((found.number(at + key) - truth) / answer.sd[i], 0, 4 * std::hypot(error, answer_error))
            << at << key;
      }
    }
    const double error = found.number("/log_evidence/error");
    EXPECT_LT(error, 0.06);
    EXPECT_NEAR(found.number("/log_evidence/value"), answer.log_evidence,
                4 * std::hypot(error, answer_error));
  }

  const StagedProblem& problem;
  TargetRun target;
};

}  // namespace ergode::test
