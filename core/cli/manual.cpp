// ergode manual: prints the man page, from the same table as --help. The build runs it.
#include <iostream>

#include "cli/command.hpp"

namespace ergode::core {
namespace {

constexpr const char* manual_start = R"(.SH NAME
ergode \- sample Bayesian posteriors from a pipeline of likelihood modules
.SH SYNOPSIS
.B ergode
.I COMMAND
.RI [ FLAG ]...
.SH DESCRIPTION
A pipeline file, in TOML or in CosmoSIS's ini format, lists parameters with their priors, the modules that
compute the likelihood, and a sampler.
Modules and samplers are libraries that the program loads, so trust a pipeline as you would a script.
Results go to standard output, and progress and warnings to standard error.
.SH COMMANDS
)";

constexpr const char* ending = R"(.SH EXIT STATUS
.TP
.B 0
Done.
.TP
.B 1
The run failed.
.TP
.B 2
Bad input, or an output folder that is refused.
.TP
.B 3
The stop rule was not met. The results are kept, and marked.
.TP
.BI "128 + " n
Stopped by signal
.IR n .
.SH ENVIRONMENT
.TP
.B ERGODE_PATH
More folders to search for modules and samplers, separated by colons.
.SH FILES
Under the installation's prefix:
.TP
.I share/ergode/pipelines
Examples that run as they stand.
.TP
.I share/doc/ergode
The full manual.
.SH EXAMPLE
.EX
ergode new module line
cd line
cmake \-B build && cmake \-\-build build
ergode run pipeline.toml
ergode report output
.EE
)";

/// As roff text that may start a line.
std::string for_roff(const std::string& text) {
  std::string roff = "\\&";
  for (const char c : text) roff += c == '\\' ? "\\e" : c == '-' ? "\\-" : std::string(1, c);
  return roff;
}

int print_manual(const Arguments&) {
  std::cout << ".TH ERGODE 1 \"\" \"Ergode " ERGODE_VERSION "\"\n" << manual_start;
  for (const auto& [name, command] : commands()) {
    if (command.purpose.empty()) continue;
    std::cout << ".SS \"" << for_roff("ergode " + name + " " + command.operands) << "\"\n"
              << for_roff(command.purpose) << '\n';
    for (const Flag& flag : command.flags) {
      const std::size_t comma = flag.name.find(',');
      const std::string short_form =
          comma == std::string::npos ? "" : "-" + flag.name.substr(comma + 1) + ", ";
      std::cout << ".TP\n\\fB" << for_roff(short_form + "--" + flag.long_name()) << "\\fR \\fI"
                << for_roff(flag.value_name) << "\\fR\n"
                << for_roff(flag.help) << '\n';
    }
  }
  std::cout << ending;
  return exit_done;
}

const Command manual_command{
    {.name = "manual", .fewest_operands = 0, .most_operands = 0, .run = print_manual}};

}  // namespace
}  // namespace ergode::core
