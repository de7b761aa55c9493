// One HTML page about one run or several. It has no scripts, and loads nothing.
#pragma once

#include <string>
#include <vector>

#include "report/plotted_run.hpp"

namespace ergode::core::report {

struct Report {
  std::string html;
  std::vector<Figure> figures;  ///< those in the page, with names that are safe and distinct as files' names
};

/// `patterns` are as for choose_parameters.
Report make_report(const PlottedRuns& runs, const std::vector<std::string>& patterns);

}  // namespace ergode::core::report
