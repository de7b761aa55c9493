// What the command does about signals, and about a module's exit().
#pragma once

#include <ergode/run_hooks.hpp>

namespace ergode::core {

/// From now on a failed write gives an error in place of a signal. SIGINT and SIGTERM end the process with
/// status 128 + n, unless they are passed on.
void take_over_signals();

/// While `passing`, those two signals only request this cancellation.
void pass_signals_on(bool passing);
Cancellation& cancellation_by_signal();

/// While it lives, a module's exit() gives a message and status 1, and so cannot pass for success.
class ExitGuard {
 public:
  ExitGuard();
  ExitGuard(const ExitGuard&) = delete;
  ExitGuard& operator=(const ExitGuard&) = delete;
  ~ExitGuard();
};

}  // namespace ergode::core
