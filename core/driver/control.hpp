// How a run is asked to pause or to give up, by a timer, a signal or an error.
#pragma once

#include <atomic>

#include "workers/interruption.hpp"

namespace ergode::core {

struct alignas(128) Control {
  std::atomic<bool> pause = false;        ///< chains stop after their current step
  std::atomic<bool> abort = false;        ///< evaluations are refused, so that steps end at once
  std::atomic<bool> out_of_time = false;  ///< stop.max_seconds has passed
  std::atomic<bool> evaluating = false;   ///< and not yet writing the results
};

/// From now on SIGINT and SIGTERM end the process with status 128 + n, unless a SignalCatcher is alive, and
/// a failed write gives an error in place of a signal.
void take_over_signals();

/// While it lives, a module's exit() gives a message and status 1, and so cannot pass for success.
class ExitGuard {
 public:
  ExitGuard();
  ExitGuard(const ExitGuard&) = delete;
  ExitGuard& operator=(const ExitGuard&) = delete;
  ~ExitGuard();
};

/// While it lives, a signal pauses `control` and is kept for `caught`.
class SignalCatcher {
 public:
  explicit SignalCatcher(Control& control);
  SignalCatcher(const SignalCatcher&) = delete;
  SignalCatcher& operator=(const SignalCatcher&) = delete;
  ~SignalCatcher();

  /// The first signal's number, or 0.
  static int caught();
  static int count();
};

}  // namespace ergode::core
