// A sampler's diagnostics, laid out for reading.
#pragma once

#include "statistics/summary.hpp"
#include "support/wording.hpp"

namespace ergode::core {

/// Begins the keys of the diagnostics that list an emulator's audit, which has a plot of its own.
inline constexpr std::string_view audit_prefix = "audit_points.";

struct DiagnosticTables {
  TextRows single;               ///< a key and its value in each row; no heading
  std::vector<TextRows> groups;  ///< keys such as modes.2.share: a heading, then a row for each number
  bool complete = true;          ///< no value was too long to show
};

DiagnosticTables diagnostic_tables(const Summary& summary);

}  // namespace ergode::core
