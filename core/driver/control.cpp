#include "driver/control.hpp"

#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>

namespace ergode::core {
namespace {

std::atomic<Control*> listener = nullptr;
std::atomic<int> first_signal = 0, signal_count = 0;

std::atomic<pid_t> guarded = 0;  // a process that a module forked may exit as it likes

void refuse_exit() {
  if (guarded != ::getpid()) return;
  std::fputs(
      "ergode: error: a module called exit() on a thread, which ends the run. With run.parallel = "
      "\"processes\" that costs only the point; --resume carries on\n",
      stderr);
  std::fflush(nullptr);
  ::_exit(1);
}

void on_signal(int number) {
  Control* control = listener;
  if (!control) ::_exit(128 + number);
  int none = 0;
  first_signal.compare_exchange_strong(none, number);
  ++signal_count;
  control->pause = true;
}

}  // namespace

void take_over_signals() {
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGINT, SIGTERM}) ::sigaction(number, &action, nullptr);
  for (const int number : {SIGXFSZ, SIGPIPE}) std::signal(number, SIG_IGN);
}

ExitGuard::ExitGuard() {
  guarded = ::getpid();
  std::atexit(refuse_exit);
}

ExitGuard::~ExitGuard() { guarded = 0; }

SignalCatcher::SignalCatcher(Control& control) {
  take_over_signals();  // a module's set-up may have put handlers of its own in place
  listener = &control;
}

SignalCatcher::~SignalCatcher() { listener = nullptr; }

int SignalCatcher::caught() { return first_signal; }

int SignalCatcher::count() { return signal_count; }

}  // namespace ergode::core
