// ergode cosmosis-env: the shell settings with which a CosmoSIS module's own Makefile builds against Ergode.
#include <filesystem>
#include <iostream>

#include "cli/command.hpp"
#include "loader/search.hpp"
#include "support/errors.hpp"

namespace ergode::core {
namespace {

std::string shell_word(const std::string& text) {
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? "'\\''" : std::string(1, c);
  return word + "'";
}

int print_settings(const Arguments& arguments) {
  const std::filesystem::path libraries = shipped_folder();
  const std::filesystem::path folder = libraries / "cosmosis";
  if (!exists(folder / "datablock/libcosmosis.so"))
    throw RunError("there is no libcosmosis.so in " + (folder / "datablock").string() +
                   "; build it with './dev build'");
  if (arguments.has("python") && !exists(libraries / "python/cosmosis/_store.so"))
    throw RunError(
        "this Ergode was built without Python; install python3-dev, python3-numpy and pybind11-dev, then "
        "build it again");

  std::cout << "export COSMOSIS_SRC_DIR=" << shell_word(folder) << '\n';
  if (arguments.has("python"))
    std::cout << "export PYTHONPATH=" << shell_word(libraries / "python")
              << "\"${PYTHONPATH:+:$PYTHONPATH}\"\n";
  return exit_done;
}

const Command cosmosis_env{
    {.name = "cosmosis-env",
     .fewest_operands = 0,
     .most_operands = 0,
     .purpose = "print the shell settings (COSMOSIS_SRC_DIR) for building CosmoSIS modules",
     .flags = {{"python", Flag::nothing, "", "also let any Python import Ergode's 'cosmosis' package"}},
     .run = print_settings}};

}  // namespace
}  // namespace ergode::core
