#include "support/console.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <mutex>

namespace ergode::core::console {
namespace {

std::atomic<bool> quiet = false;

void print(const std::string& text, bool is_progress) {
  static std::mutex mutex;
  static bool progress_shown = false;
  const std::lock_guard lock(mutex);
  std::fputs(((progress_shown ? "\r\033[K" : "") + text).c_str(), stderr);
  progress_shown = is_progress;
}

}  // namespace

void be_quiet() { quiet = true; }

bool is_terminal() { return ::isatty(STDERR_FILENO) != 0; }

void note(const std::string& message) {
  if (!quiet) print("ergode: " + message + "\n", false);
}

void warn(const std::string& message) { print("ergode: warning: " + message + "\n", false); }

void show_progress(const std::string& line) {
  if (quiet) return;
  if (!is_terminal()) return print(line + "\n", false);
  // A line that wraps could not be replaced.
  winsize window{};
  const bool known = ::ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 1;
  print(line.substr(0, known ? window.ws_col - 1 : line.size()), true);
}

void clear_progress() { print("", false); }

}  // namespace ergode::core::console
