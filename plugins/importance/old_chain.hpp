// The chain that is to be reweighted.
#pragma once

#include <ergode/sampler_setup.hpp>
#include <vector>

namespace ergode::importance {

struct OldChain {
  struct Row {
    double log_weight;  ///< with which the rows follow the density below
    double log_density;
  };

  /// A limit of the old prior that the new one reaches past.
  struct LiftedLimit {
    std::size_t parameter;
    double value;
  };

  /// Reads the files of the option `file`. The density is needed only `with_density`; else it may be NaN.
  OldChain(SamplerSetup& setup, bool with_density);

  std::vector<Row> rows;
  std::vector<double> values;  ///< row by row; a new parameter holds its prior's median
  /// Runs of rows at one point, which is evaluated once: the first row of each, and then the number of rows.
  std::vector<std::size_t> runs;
  std::vector<std::size_t> new_parameters;  ///< those that the chain has no column for
  std::vector<LiftedLimit> lifted_limits;
};

}  // namespace ergode::importance
