// Runs the real program, as a user does.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <vector>

#include "harness/folders.hpp"

namespace ergode::test {

struct Outcome {
  int status = 0;  // 128 + n after signal n
  std::string out, err;
};

/// A running command, killed with the object. Test fixtures are on its search path.
class Process {
 public:
  /// `environment` holds NAME=VALUE entries to add.
  Process(const std::vector<std::string>& command, const std::filesystem::path& folder,
          const std::vector<std::string>& environment = {});
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  pid_t id() const { return id_; }
  bool running() const;
  void signal(int number) const;
  Outcome wait();

 private:
  Scratch streams_;
  pid_t id_ = -1;
};

/// The program's path, then `arguments`.
std::vector<std::string> ergode_command(const std::vector<std::string>& arguments);

/// Runs the program in `folder`, to its end.
Outcome run_ergode(const Scratch& folder, const std::vector<std::string>& arguments,
                   const std::vector<std::string>& environment = {});

}  // namespace ergode::test
