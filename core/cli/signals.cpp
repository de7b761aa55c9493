#include "cli/signals.hpp"

#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>

namespace ergode::core {

namespace {

std::atomic<bool> passing_on = false;
Cancellation signalled;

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
  if (!passing_on) ::_exit(128 + number);
  signalled.request(number);
}

}  // namespace

void take_over_signals() {
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGINT, SIGTERM}) ::sigaction(number, &action, nullptr);
  for (const int number : {SIGXFSZ, SIGPIPE}) std::signal(number, SIG_IGN);
}

void pass_signals_on(bool passing) {
  if (passing) take_over_signals();  // a module's set-up may have put handlers of its own in place
  passing_on = passing;
}

Cancellation& cancellation_by_signal() { return signalled; }

ExitGuard::ExitGuard() {
  guarded = ::getpid();
  std::atexit(refuse_exit);
}

ExitGuard::~ExitGuard() { guarded = 0; }

}  // namespace ergode::core
