// The summary as it is printed.
#pragma once

#include "statistics/summary.hpp"
#include "support/wording.hpp"

namespace ergode::core {

/// For standard output: the verdict, the table of parameters, and all else that a user should know.
std::string summary_text(const Summary& summary);

/// A heading row, then one for each parameter, which starts with its name.
TextRows parameter_rows(const Summary& summary);
/// "Best point: χ² = 10.28, ln L = -5.14, ln posterior = -12.02"
std::string best_point_text(const BestPoint& best);
/// "4 chains, 20,000 draws, 31% of steps moved; 24,000 evaluations, 35 ms"
std::string effort_text(const Summary& summary);

}  // namespace ergode::core
