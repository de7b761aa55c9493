// Problems of a slow theory and a fast likelihood, for the fixture that runs them and for the tests' own
// answers.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

namespace ergode::test {

struct StagedProblem {
  struct Parameter {
    double lower, start, upper;
    double truth;  ///< of the simulated data
  };
  using Numbers = std::span<const double>;

  std::vector<Parameter> parameters;
  std::size_t slow = 0;  ///< the first so many are the theory's
  /// Empty where it refuses.
  std::function<std::vector<double>(Numbers slow)> theory;
  std::function<double(Numbers outputs, Numbers fast)> likelihood;

  double loglike(Numbers x) const;
};

/// Throws if there is none of this name.
const StagedProblem& staged_problem(const std::string& name);

/// The frequency of the ripples in the first parameter of "rippled".
inline constexpr double ripple_frequency = 300;

struct Answer {
  std::vector<double> mean, sd;
  double log_evidence = 0;
};

/// By adaptive importance sampling, to about 0.01. The first parameter is drawn from all of its prior a tenth
/// of the time, so that no shelf along it is missed.
Answer answer_to(const StagedProblem& problem);

}  // namespace ergode::test
