// Makes the caller's sinks safe for the driver, which calls them from many threads and cannot unwind there.
#pragma once

#include <ergode/run_hooks.hpp>
#include <exception>
#include <mutex>
#include <utility>

#include "support/log.hpp"

namespace ergode::core {

class GuardedSinks {
 public:
  /// Both must outlive it, and it must outlive what it hands out.
  GuardedSinks(const Sinks& sinks, Cancellation& cancellation) : sinks_(sinks), cancellation_(cancellation) {}

  Log log() {
    return {[this](const std::string& text) {
              if (!quiet_) call(sinks_.note, text);
            },
            [this](const std::string& text) { call(sinks_.warning, text); }};
  }

  /// Those that are no part of the log.
  Sinks others() {
    return {.progress =
                [this](const RunProgress& progress) {
                  if (!quiet_) call(sinks_.progress, progress);
                },
            .names = guard(sinks_.names),
            .draw = guard(sinks_.draw),
            .discard = guard(sinks_.discard),
            .test_output = guard(sinks_.test_output),
            .result = guard(sinks_.result)};
  }

  /// Drops notes and progress from now on.
  void be_quiet() { quiet_ = true; }

  /// The first exception that a sink threw, if any did.
  void rethrow() {
    const std::lock_guard lock(mutex_);
    if (thrown_) std::rethrow_exception(thrown_);
  }

 private:
  void call(const auto& sink, const auto& message) noexcept {
    const std::lock_guard lock(mutex_);
    if (!sink || thrown_) return;
    try {
      sink(message);
    } catch (...) {
      thrown_ = std::current_exception();
      cancellation_.request();
    }
  }

  template <class Message>
  std::function<void(Message)> guard(const std::function<void(Message)>& sink) {
    if (!sink) return {};
    return [this, &sink](Message message) { call(sink, message); };
  }

  const Sinks& sinks_;
  Cancellation& cancellation_;
  std::atomic<bool> quiet_ = false;
  std::mutex mutex_;
  std::exception_ptr thrown_;
};

}  // namespace ergode::core
