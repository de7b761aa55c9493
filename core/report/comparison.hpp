// Comparing models by their evidence.
#pragma once

#include <string>
#include <vector>

#include "statistics/summary.hpp"
#include "support/wording.hpp"

namespace ergode::core {

struct ComparedRun {
  std::string name;
  Summary summary;
  bool ended = true;
};

struct Comparison {
  TextRows rows;  ///< a heading, then one for each run
  std::vector<std::string> conclusion;
  std::vector<std::string> cautions;  ///< what is missing or doubtful
};

Comparison compare_runs(const std::vector<ComparedRun>& runs);

}  // namespace ergode::core
