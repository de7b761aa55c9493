// summary.json and status.json.
#pragma once

#include "statistics/summary.hpp"

namespace ergode::core {

/// The text of summary.json. NaN and infinities become null.
std::string summary_json(const Summary& summary);

/// Reads what summary_json wrote. Throws InputError, naming `file`.
Summary parse_summary(std::string_view json, const std::string& file);

/// The content of status.json, which a run rewrites as it goes.
struct RunStatus {
  std::string state;  ///< "running" until the run ends
  std::string sampler;
  std::string phase;
  std::uint64_t evaluations = 0;
  double seconds = unknown;
  double share_done = unknown, ess = unknown, rhat = unknown;  ///< written, but not read
  std::vector<std::string> warnings;
};

std::string status_json(const RunStatus& status);

/// Throws InputError, naming `file`.
RunStatus parse_status(std::string_view json, const std::string& file);

}  // namespace ergode::core
