// A saved run as the input of a sampler: its rows as they lie in the files, and whether to trust them.
#pragma once

#include "store/saved_run.hpp"

namespace ergode::core {

struct SavedPoints {
  struct File {
    ChainTable table;
    std::size_t first_row = 0;  ///< after those that are burnt, or that later ones replace
    std::vector<double> log_weights;
    std::vector<double> log_densities;  ///< empty if the file has none
  };

  std::vector<File> files;
  std::vector<std::filesystem::path> files_read;  ///< those above, and those beside them
  Summary summary;                                ///< `warnings` only if the run wrote it
  Columns columns;                                ///< `sampled` only if the files say which are
  bool markov = false, of_prior = false;
  std::string not_draws, doubt;  ///< each empty, or as in saved_runs.h
  double ess = unknown;
};

/// Takes all that `read_run` does, and any other table too. What `read_run` would refuse in a run whose rows
/// can be read becomes a doubt. `burn` is a number of rows in each file, or their share. Throws InputError.
SavedPoints read_points(const std::filesystem::path& path, double burn, const ChainDialect& dialect);

}  // namespace ergode::core
