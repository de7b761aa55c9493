// One run of one of NLopt's algorithms, on any function.
#pragma once

#include <functional>
#include <span>
#include <vector>

namespace ergode::kit {

enum class Algorithm { automatic, lbfgs, bobyqa, subplex, nelder_mead };

struct Minimisation {
  /// Only lbfgs uses gradients. Here `automatic` means subplex, which assumes least.
  Algorithm algorithm = Algorithm::automatic;
  std::vector<double> lower, upper;      ///< empty for no bounds
  int max_calls = 0;                     ///< 0 for no limit
  double least_gain = 0;                 ///< with gradients: it ends at a step that gains less
  double first_step = 1, last_step = 0;  ///< without them
};

/// Gives the value at x, and fills in `gradient` unless that is empty. It must be finite, and may throw.
using Loss = std::function<double(std::span<const double> x, std::span<double> gradient)>;

/// Moves x to the lowest point found. False if the algorithm lost its way.
bool minimise(const Loss& loss, std::span<double> x, const Minimisation& how);

}  // namespace ergode::kit
