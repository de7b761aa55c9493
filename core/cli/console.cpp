#include "cli/console.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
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

void note(const std::string& message) {
  if (!quiet) print("ergode: " + message + "\n", false);
}

void warn(const std::string& message) { print("ergode: warning: " + message + "\n", false); }

void show_progress(const RunProgress& progress) {
  if (quiet) return;
  const std::string& line = progress.text;
  if (::isatty(STDERR_FILENO) == 0) {
    // A log gets lines at ever longer intervals, so that a week's run does not fill it.
    constexpr double shortest_interval = 1, longest_interval = 600;
    static double next_line = shortest_interval;
    if (progress.seconds < next_line) return;
    next_line = progress.seconds + std::clamp(progress.seconds / 2, shortest_interval, longest_interval);
    return print(line + "\n", false);
  }
  // A line that wraps could not be replaced.
  winsize window{};
  const bool known = ::ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 1;
  print(line.substr(0, known ? window.ws_col - 1 : line.size()), true);
}

void clear_progress() { print("", false); }

}  // namespace ergode::core::console
