// Standard error: notes, warnings and the progress line. Safe from any thread.
#pragma once

#include <ergode/run_hooks.hpp>
#include <string>

#include "support/log.hpp"

namespace ergode::core::console {

/// Hides notes and progress, but not warnings.
void be_quiet();

void note(const std::string& message);
void warn(const std::string& message);
inline const Log log{note, warn};

/// On a terminal it replaces the last progress line; elsewhere it is a plain line, now and then.
void show_progress(const RunProgress& progress);
void clear_progress();

}  // namespace ergode::core::console
