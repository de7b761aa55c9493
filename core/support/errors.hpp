// The two ways in which the program gives up. Each maps to an exit status.
#pragma once

#include <stdexcept>
#include <string>

namespace ergode::core {

/// Where a piece of input came from: a file and line, or a flag such as "--set stop.ess" with line 0.
struct Location {
  std::string file;
  int line = 0;

  std::string text() const { return line > 0 ? file + ":" + std::to_string(line) : file; }
  void state(auto& archive) { archive(file, line); }
};

/// The user's input is at fault (exit status 2).
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  InputError(const Location& where, const std::string& message)
      : std::runtime_error(where.file.empty() ? message : where.text() + ": " + message) {}
};

/// The run failed on valid input (exit status 1).
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace ergode::core
