// Standard error: notes, warnings and the progress line. Safe from any thread.
#pragma once

#include <string>

namespace ergode::core::console {

/// Hides notes and progress, but not warnings.
void be_quiet();
bool is_terminal();

void note(const std::string& message);
void warn(const std::string& message);

/// On a terminal it replaces the last progress line; elsewhere it is a plain line.
void show_progress(const std::string& line);
void clear_progress();

}  // namespace ergode::core::console
