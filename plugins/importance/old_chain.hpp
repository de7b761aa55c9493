// The chain that is to be reweighted.
#pragma once

#include <kit/weighted/point_files.hpp>
#include <optional>
#include <string>
#include <vector>

namespace ergode::importance {

class OldChain {
 public:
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

  /// The logarithm of the old weight of a run of rows.
  double log_weight(std::size_t run) const;

  std::vector<Row> rows;
  std::vector<double> values;  ///< row by row; a new parameter holds its prior's median
  /// Runs of rows at one point, which is evaluated once: the first row of each, and then the number of rows.
  std::vector<std::size_t> runs;
  std::vector<std::size_t> new_parameters;  ///< those that the chain has no column for
  std::vector<LiftedLimit> lifted_limits;
  std::vector<std::string> doubts;  ///< why the runs that made it cannot be trusted
  double ess = 0;                   ///< allowing for autocorrelation; NaN if unknown
  bool markov = true;

 private:
  void add_run(const SamplerSetup& setup, const std::string& path, bool with_density);
  void add_file(const SamplerSetup& setup, const SavedFile& file, bool with_density);

  std::optional<std::string> missing_;  // the names of the new parameters
};

}  // namespace ergode::importance
