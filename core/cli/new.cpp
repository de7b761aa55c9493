// ergode new: copies a scaffold, with the user's name for it filled in.
#include <algorithm>
#include <cctype>
#include <filesystem>
#include <iostream>

#include "cli/command.hpp"
#include "loader/search.hpp"
#include "support/errors.hpp"
#include "support/files.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

std::vector<std::string> folders_in(const fs::path& parent) {
  std::vector<std::string> names;
  for (const fs::directory_entry& entry : fs::directory_iterator(parent))
    if (entry.is_directory()) names.push_back(entry.path().filename());
  std::ranges::sort(names);
  return names;
}

/// The name goes into TOML keys, CMake targets and data block keys.
void check_name(const std::string& name) {
  constexpr std::size_t longest = 60;
  const auto is_allowed = [](unsigned char c) { return std::isalnum(c) || c == '_' || c == '-'; };
  if (name.empty() || name.size() > longest || !std::isalpha(static_cast<unsigned char>(name[0])) ||
      !std::ranges::all_of(name, is_allowed))
    throw InputError("'" + name +
                     "' cannot be a name: use a letter, then letters, digits, '_' or '-', up to " +
                     std::to_string(longest) + " in all");
}

std::string choose_language(const Arguments& arguments, const fs::path& scaffold) {
  std::string language = lower_case(arguments.value("language").value_or("cpp"));
  if (language == "c++") language = "cpp";
  const std::vector<std::string> known = folders_in(scaffold);
  if (std::ranges::count(known, language) == 0)
    throw InputError("there is no " + scaffold.filename().string() + " scaffold in '" + language +
                     "'; --language takes " + join(known));
  return language;
}

std::string fill_in(std::string text, const std::map<std::string, std::string>& values) {
  for (std::size_t at = text.find("NEW_"); at != std::string::npos; at = text.find("NEW_", at + 1)) {
    for (const auto& [placeholder, value] : values) {
      if (text.compare(at, placeholder.size(), placeholder) != 0) continue;
      text.replace(at, placeholder.size(), value);
      at += value.size() - 1;
      break;
    }
  }
  return text;
}

int make_scaffold(const Arguments& arguments) {
  const fs::path prefix = installation_folder();
  const fs::path scaffolds = prefix / "share/ergode/scaffolds";
  if (!fs::is_directory(scaffolds)) throw RunError("this installation lacks " + scaffolds.string());
  const std::string& kind = arguments.operands[0];
  if (const auto kinds = folders_in(scaffolds); std::ranges::count(kinds, kind) == 0)
    throw InputError("'new' makes a " + join(kinds, " or a ") + ", not a '" + kind + "'");
  const std::string language = choose_language(arguments, scaffolds / kind);

  fs::path folder = arguments.operands[1];
  if (!folder.has_filename()) folder = folder.parent_path();
  const std::string name = folder.filename();
  check_name(name);
  if (fs::exists(folder) && !(fs::is_directory(folder) && fs::is_empty(folder)))
    throw InputError(folder.string() + " already exists; choose another name, or move it away");

  const bool compiled = language != "python";
  const std::map<std::string, std::string> values = {
      {"NEW_NAME", name},
      {"NEW_PREFIX", prefix},
      {"NEW_LIBRARY", compiled ? "build/" + name + ".so" : name + ".py"}};
  fs::create_directories(folder);
  for (const fs::path& source : {scaffolds / kind, scaffolds / kind / language})
    for (const fs::directory_entry& file : fs::directory_iterator(source))
      if (file.is_regular_file())
        replace_file(folder / fill_in(file.path().filename(), values), fill_in(read_bytes(file), values));

  std::cout << "Wrote the " << kind << " in " << folder.string() << ". Next:\n\n  cd " << folder.string()
            << '\n'
            << (compiled ? "  cmake -B build && cmake --build build\n" : "")
            << "  ergode run pipeline.toml\n";
  return exit_done;
}

const Command new_command{{.name = "new",
                           .operands = "module|sampler NAME",
                           .fewest_operands = 2,
                           .most_operands = 2,
                           .purpose = "start a module or a sampler that builds and runs as it is",
                           .flags = {{"language,l", Flag::one_value, "NAME",
                                      "cpp (the default); for a module also c, fortran or python"}},
                           .run = make_scaffold}};

}  // namespace
}  // namespace ergode::core
