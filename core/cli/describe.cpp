// `list` and `describe`: what the libraries say about themselves.
#include <fmt/core.h>

#include <iostream>

#include "cli/command.hpp"
#include "cosmosis/test_stage.hpp"
#include "cosmosis/translation.hpp"
#include "driver/survey.hpp"
#include "loader/library.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

using Trait = std::pair<std::uint32_t, const char*>;

std::vector<std::string> traits_of(const Library& library) {
  static const std::vector<Trait> of_modules{{ERGODE_MODULE_THREAD_SAFE, "thread-safe"},
                                             {ERGODE_MODULE_STOCHASTIC, "stochastic"},
                                             {ERGODE_MODULE_BY_NAME, "reads by name"}};
  static const std::vector<Trait> of_samplers{
      {ERGODE_SAMPLER_POPULATION, "population"},
      {ERGODE_SAMPLER_MARKOV, "Markov chains"},
      {ERGODE_SAMPLER_WEIGHTED, "weighted draws"},
      {ERGODE_SAMPLER_POSTERIOR, "samples the posterior"},
      {ERGODE_SAMPLER_GRADIENTS, "uses gradients"},
      {ERGODE_SAMPLER_STOCHASTIC, "takes stochastic modules"},
      {ERGODE_SAMPLER_EVIDENCE, "gives the evidence"},
      {ERGODE_SAMPLER_FOLLOWS_RULE, "takes its length from the stop rule"},
      {ERGODE_SAMPLER_NO_START, "needs no start"}};
  const bool is_module = library.kind() == LibraryKind::module;
  std::vector<std::string> traits;
  for (const auto& [flag, text] : is_module ? of_modules : of_samplers)
    if ((is_module ? library.module().flags : library.sampler().flags) & flag) traits.emplace_back(text);
  if (is_module && library.module().pullback) traits.emplace_back("exact gradients");
  return traits;
}

int list_libraries(const Arguments&) {
  for (const LibraryKind kind : {LibraryKind::sampler, LibraryKind::module}) {
    std::map<std::string, std::string> summaries;
    if (kind == LibraryKind::sampler) summaries.emplace(automatic_sampler, automatic_summary);
    for (const auto& [name, file] : libraries_on_path(kind)) {
      try {
        if (!bridge_for(file, {}).empty()) continue;
        if (const Library library(file, std::nullopt, {}); library.kind() == kind)
          summaries[name] = library.about().summary;
      } catch (const InputError& fault) {
        if (kind == LibraryKind::module || is_shipped(file))
          summaries[name] = std::string("unusable: ") + fault.what();
      }
    }
    std::cout << (kind == LibraryKind::sampler ? "Samplers\n" : "\nModules\n");
    for (const auto& [name, summary] : summaries) std::cout << fmt::format("  {:<19} {}\n", name, summary);
  }
  return exit_done;
}

std::filesystem::path find_either(const std::string& name) {
  if (names_a_file(name)) return find_library({name, std::filesystem::current_path()}, LibraryKind::module);
  std::vector<std::string> known{std::string(automatic_sampler)};
  for (const LibraryKind kind : {LibraryKind::sampler, LibraryKind::module}) {
    try {
      return find_library({name, std::filesystem::current_path()}, kind);
    } catch (const InputError&) {
      for (const auto& [other, file] : libraries_on_path(kind)) known.push_back(other);
    }
  }
  throw InputError("there is no sampler or module '" + name + "'" + nearest_hint(name, known));
}

void show_options(std::span<const ergode_option* const> schema) {
  for (const ergode_option* option : schema)
    std::cout << fmt::format("  {}: {}\n      {}\n", option->name, describe_option(*option),
                             option->help ? option->help : "");
}

int describe_library(const Arguments& arguments) {
  const std::string& name = arguments.operands[0];
  if (name == automatic_sampler) {
    std::cout << name << " (sampler): " << automatic_summary
              << "\n\nIt has no options, and reads those of the sampler that it chooses.\n";
    return exit_done;
  }
  if (name == test_stage_name) {
    std::cout << name << " (stage): Evaluates the pipeline once, and prints its likelihoods\n\n";
    show_options(test_stage_schema());
    return exit_done;
  }
  const Library library(find_either(name), std::nullopt, {});
  std::cout << fmt::format("{} ({}): {}\n", library.about().name, to_string(library.kind()),
                           library.about().summary);
  if (const auto traits = traits_of(library); !traits.empty())
    std::cout << "Traits: " << join(traits) << '\n';
  std::cout << "File: " << library.file().string() << "\n\n";
  show_options(library.schema());
  if (library.about().flags & ERGODE_LIBRARY_OPEN_OPTIONS) {
    std::cout << "It may read options that it does not declare.\n";
  } else if (library.schema().empty()) {
    std::cout << "It has no options.\n";
  }
  return exit_done;
}

const Command list_command{{
    .name = "list",
    .fewest_operands = 0,
    .most_operands = 0,
    .purpose = "name the samplers and modules",
    .run = list_libraries,
}};

const Command describe_command{{
    .name = "describe",
    .operands = "NAME",
    .purpose = "show a sampler's or a module's options",
    .run = describe_library,
}};

}  // namespace
}  // namespace ergode::core
