// What the commands that read a saved run share.
#pragma once

#include <cmath>

#include "cli/command.hpp"
#include "cosmosis/chain_reader.hpp"
#include "store/saved_run.hpp"
#include "support/errors.hpp"
#include "tables/cells.hpp"

namespace ergode::core {

inline Flag burn_flag() {
  return {"burn", Flag::one_value, "N", "drop the first N draws of each chain, or that fraction if N < 1"};
}

inline ReadOptions read_options(const Arguments& arguments) {
  const std::string text = arguments.value("burn").value_or("0");
  const double burn = tabular::parse_number(text).value_or(-1);
  if (!(burn >= 0) || std::isinf(burn) || (burn > 1 && burn != std::floor(burn)))
    throw InputError("--burn takes a number of draws or a fraction below 1, not '" + text + "'");
  return {.burn = burn, .dialect = cosmosis_dialect};
}

/// The file that --output names, or else `usual`. It may not be one that the run is read from.
inline std::filesystem::path output_file(const Arguments& arguments, const SavedRun& run,
                                         const std::string& usual) {
  namespace fs = std::filesystem;
  const fs::path file = arguments.value("output").value_or(run.beside(usual));
  std::error_code ignored;
  if (fs::is_directory(file, ignored))
    throw InputError("--output names a file, and " + file.string() + " is a folder");
  const std::string name = file.filename();
  const bool in_run = fs::equivalent(fs::absolute(file).parent_path(), run.path, ignored);
  if (fs::equivalent(file, run.path, ignored) ||
      (in_run && ((name.starts_with("chain_") && name.ends_with(".txt")) || name.starts_with("checkpoint") ||
                  name == "summary.json" || name == "pipeline.toml")))
    throw InputError(file.string() + " belongs to the run; give --output another name");
  return file;
}

}  // namespace ergode::core
