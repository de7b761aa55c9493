// A command of the program. Each lives in a file of its own, and registers itself:
//
//   const Command summary_command{{.name = "summary", .operands = "DIR", .purpose = "...", .run =
//   summarise}};
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace ergode::core {

enum ExitStatus { exit_done = 0, exit_failed = 1, exit_bad_input = 2, exit_not_converged = 3 };

struct Flag {
  enum Takes { nothing, one_value, repeated_value, several_values };

  std::string name;  // "output", or "params,p" with a short form
  Takes takes = nothing;
  std::string value_name;  // for the help, such as "DIR"
  std::string help;

  std::string long_name() const { return name.substr(0, name.find(',')); }
};

/// What the user typed after the command's name. Flags go by their long names.
struct Arguments {
  std::vector<std::string> operands;
  std::map<std::string, std::vector<std::string>> flags;

  bool has(const std::string& flag) const { return flags.contains(flag); }
  std::vector<std::string> values(const std::string& flag) const {
    return has(flag) ? flags.at(flag) : std::vector<std::string>{};
  }
  std::optional<std::string> value(const std::string& flag) const {
    return has(flag) ? std::optional(flags.at(flag).at(0)) : std::nullopt;
  }
};

struct CommandDefinition {
  std::string name;
  std::string operands;  // for the help, such as "DIR DIR..."
  std::size_t fewest_operands = 1, most_operands = 1;
  std::string purpose;  // one line; empty hides the command
  std::vector<Flag> flags;
  /// Returns the exit status. An InputError gives status 2, and any other exception 1.
  std::function<int(const Arguments&)> run;
};

/// By name.
inline std::map<std::string, CommandDefinition>& commands() {
  static std::map<std::string, CommandDefinition> registered;
  return registered;
}

struct Command {
  explicit Command(const CommandDefinition& definition) { commands().emplace(definition.name, definition); }
};

}  // namespace ergode::core
