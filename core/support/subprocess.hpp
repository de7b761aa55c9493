// Runs another program to its end.
#pragma once

#include <string>
#include <vector>

namespace ergode::core {

/// Finds `command[0]` on PATH, and returns its exit status, or 128 + n after signal n. Throws RunError if it
/// cannot start.
int run_program(const std::vector<std::string>& command);

}  // namespace ergode::core
