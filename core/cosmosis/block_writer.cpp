#include "cosmosis/block_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "support/files.hpp"
#include "support/names.hpp"
#include "support/subprocess.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view metadata_prefix = "cosmosis_metadata:";

/// Modules choose the names, and none may lead out of the folder.
std::string file_name(std::string name) {
  std::ranges::replace(name, '/', '_');
  return name.empty() ? "_" : name;
}

std::string real_text(double number, bool in_array) {
  if (in_array) return fmt::format("{:.18e}", number);
  const std::string text = fmt::format("{}", number);
  return text.find_first_not_of("-0123456789") == text.npos ? text + ".0" : text;
}

std::string element_text(const ergode_value& value, std::size_t index) {
  const bool in_array = value.rank > 0;
  const auto* reals = static_cast<const double*>(value.data);
  switch (value.type) {
    case ERGODE_REAL:
      return real_text(reals[index], in_array);
    case ERGODE_INTEGER:
      return std::to_string(static_cast<const std::int64_t*>(value.data)[index]);
    case ERGODE_BOOLEAN:
      return static_cast<const std::uint8_t*>(value.data)[index] ? "True" : "False";
    case ERGODE_STRING:
      return fmt::format("{0}{1}{0}", in_array ? "" : "'",
                         static_cast<const char* const*>(value.data)[index]);
    default:
      return fmt::format("({}{:+}j)", reals[2 * index], reals[2 * index + 1]);
  }
}

/// A line `lead key = value` for each note that a module made on a value.
std::string metadata_lines(const BlockContent& block, const std::string& section, const std::string& name,
                           const std::string& lead) {
  const std::string start = fmt::format("{}.{}{}:", section, metadata_prefix, name);
  std::string lines;
  for (auto entry = block.lower_bound(start); entry != block.end() && entry->first.starts_with(start);
       ++entry) {
    const ergode_value& note = entry->second.view();
    const std::string key = entry->first.substr(start.size());
    if (note.type == ERGODE_STRING && note.rank == 0)
      lines += fmt::format("{} {} = {}\n", lead, key.substr(0, key.rfind(':')),
                           *static_cast<const char* const*>(note.data));
  }
  return lines;
}

std::string array_text(const ergode_value& value) {
  std::string text;
  if (value.rank > 2) {
    std::vector<std::string> extents;
    for (const std::size_t extent : std::span(value.shape, value.rank))
      extents.push_back(std::to_string(extent));
    text = "# shape = (" + join(extents) + ")\n";
  }
  const std::size_t per_line = value.rank == 2 ? value.shape[1] : 1;
  for (std::size_t i = 0; i < value.count; ++i)
    text += element_text(value, i) + ((i + 1) % per_line == 0 ? "\n" : " ");
  return text;
}

void make_folders(const fs::path& folder) {
  if (std::error_code error; !fs::create_directories(folder, error) && error)
    throw RunError("cannot make " + folder.string() + ": " + error.message());
}

void write_folder(const BlockContent& block, const fs::path& folder) {
  std::map<fs::path, std::string> scalars;
  make_folders(folder);
  for (const auto& [key, value] : block) {
    const std::string section = key.substr(0, key.find('.')), name = key.substr(section.size() + 1);
    if (name.starts_with(metadata_prefix)) continue;
    const fs::path place = folder / file_name(section);
    make_folders(place);
    if (value.view().rank == 0) {
      scalars[place] += name + " = " + element_text(value.view(), 0) + "\n" +
                        metadata_lines(block, section, name, "#" + name);
    } else {
      replace_file(place / (file_name(name) + ".txt"),
                   "# " + name + "\n" + metadata_lines(block, section, name, "#") + array_text(value.view()));
    }
  }
  for (const auto& [place, text] : scalars) replace_file(place / "values.txt", text);
}

}  // namespace

void write_block(const BlockContent& block, const fs::path& destination) {
  if (destination.extension() != ".tgz") return write_folder(block, destination);
  const fs::path archive = fs::absolute(destination);
  make_folders(archive.parent_path());
  std::string staging = archive.string() + ".XXXXXX";
  if (!::mkdtemp(staging.data())) throw RunError("cannot write beside " + archive.string());
  write_folder(block, staging / archive.stem());
  const int status = run_program({"tar", "-czf", archive, "-C", staging, "--", archive.stem()});
  fs::remove_all(staging);
  if (status != 0) throw RunError("tar could not write " + archive.string());
}

}  // namespace ergode::core
