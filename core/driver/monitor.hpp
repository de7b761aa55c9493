// The thread that watches the clock: progress, status.json, checkpoint times, the time budget and
// cancellation.
#pragma once

#include <condition_variable>
#include <filesystem>
#include <functional>
#include <mutex>
#include <thread>

#include "checkpoint/journal.hpp"
#include "config/run_settings.hpp"
#include "driver/control.hpp"
#include "driver/environment.hpp"
#include "statistics/summary.hpp"
#include "support/stopwatch.hpp"

namespace ergode::core {

struct Progress {
  std::string sampler, phase = "starting";
  std::uint64_t evaluations = 0;
  std::uint64_t records = 0, moves = 0;  ///< in this phase
  double share_done = unknown;           ///< of this phase
  double ess = unknown, rhat = unknown;
  std::string detail;  ///< in the sampler's own words
};

/// Its functions are safe from any thread.
class Monitor {
 public:
  /// `clock` began with the run. The references must outlive it.
  Monitor(const Environment& environment, const RunSettings& settings, const Stopwatch& clock,
          Control& control, Journal& journal, std::atomic<bool>& calls_abandoned);

  /// The source is called on the monitor's thread, until it is replaced. It may be empty.
  void follow(std::function<Progress()> source);
  /// From now on status.json is written there.
  void open(const std::filesystem::path& folder, double earlier_seconds);
  /// Shows a remark, unless it was shown before.
  void tell(const Remark& remark);

  /// After a checkpoint, for which chains stood idle for `waited` seconds.
  void checkpoint_written(double waited);
  /// Ends the watch, and writes the last status. `state` is "finished", "stopped", "interrupted" or "failed".
  void close(const std::string& state);

 private:
  void watch(const std::stop_token& stop);
  void mind_deadlines(double now);
  void escalate(double waited, double for_steps, double for_calls, int status);
  void leave(int status);
  void show_progress(double now);
  void write_status(const std::string& state);

  const Environment& environment_;
  const RunSettings& settings_;
  const Stopwatch& clock_;
  Control& control_;
  Journal& journal_;
  std::atomic<bool>& calls_abandoned_;

  std::mutex mutex_;
  std::condition_variable_any alarm_;
  std::function<Progress()> source_;
  std::filesystem::path status_file_;
  double earlier_seconds_ = 0, next_checkpoint_ = 0, abandoned_at_ = 0;
  std::optional<double> cancelled_at_;
  int requests_at_first_ = 0;
  std::vector<Remark> told_;

  Progress progress_, at_phase_start_;
  double phase_began_ = 0, next_line_ = 0, next_status_ = 0;
  std::jthread thread_;
};

}  // namespace ergode::core
