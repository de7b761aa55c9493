// ergode reference: prints docs/options.md from the schemas of the shipped libraries.
#include <iostream>

#include "cli/command.hpp"
#include "config/options.hpp"
#include "loader/library.hpp"

namespace ergode::core {
namespace {

constexpr const char* reference_start = R"(# Option reference

The options of every shipped sampler and module. They go under `[samplers.NAME]` or `[modules.NAME]` in the
pipeline, or in a flag such as `--set samplers.metropolis.thin=10`. `ergode describe NAME` prints the same for
any library, yours included.

`./dev reference` writes this page from the libraries' schemas; do not edit it.
)";

/// Text that stays text in a Markdown table.
std::string for_markdown(std::string_view text) {
  std::string markdown;
  for (const char c : text) {
    if (std::string_view("\\|*<").find(c) != std::string_view::npos) markdown += '\\';
    markdown += c;
  }
  return markdown;
}

void print_library(const std::string& name, const Library& library) {
  std::cout << "\n### " << name << "\n\n" << for_markdown(library.about().summary) << ".\n\n";
  std::cout << (library.schema().empty() ? "It has no options.\n"
                                         : "| Option | Value | Meaning |\n|---|---|---|\n");
  for (const ergode_option* option : library.schema())
    std::cout << "| `" << option->name << "` | " << for_markdown(describe_option(*option)) << " | "
              << for_markdown(option->help ? option->help : "") << " |\n";
}

int print_reference(const Arguments&) {
  std::cout << reference_start;
  for (const LibraryKind kind : {LibraryKind::sampler, LibraryKind::module}) {
    auto libraries = libraries_on_path(kind);
    std::erase_if(libraries, [](const auto& entry) { return !is_shipped(entry.second); });
    std::cout << (kind == LibraryKind::sampler ? "\n## Samplers\n\n" : "\n## Modules\n\n");
    for (const auto& [name, file] : libraries) std::cout << "[" << name << "](#" << name << ")\n";
    for (const auto& [name, file] : libraries) print_library(name, Library(file, kind, {}));
  }
  return exit_done;
}

const Command reference_command{
    {.name = "reference", .fewest_operands = 0, .most_operands = 0, .run = print_reference}};

}  // namespace
}  // namespace ergode::core
