// Errors that say where the input at fault was written.
#pragma once

#include <ergode/run_errors.hpp>
#include <string>

namespace ergode::core {

/// Where a piece of input came from: a file and line, or a flag such as "--set stop.ess" with line 0.
struct Location {
  std::string file;
  int line = 0;

  std::string text() const { return line > 0 ? file + ":" + std::to_string(line) : file; }
  void state(auto& archive) { archive(file, line); }
};

class InputError : public ergode::InputError {
 public:
  using ergode::InputError::InputError;
  InputError(const Location& where, const std::string& message)
      : ergode::InputError(where.file.empty() ? message : where.text() + ": " + message) {}
};

using ergode::RunError;

}  // namespace ergode::core
