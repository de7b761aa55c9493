#include "loader/search.hpp"

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <sstream>

#include "support/files.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

/// dladdr would give the name by which the file was opened, which may be relative, or a link.
fs::path file_mapped_at(std::uintptr_t address) {
  std::ifstream maps("/proc/self/maps");
  std::uintptr_t begin = 0, end = 0;
  char dash = 0;
  for (std::string rest; std::getline(maps >> std::hex >> begin >> dash >> end, rest);)
    if (const std::size_t path = rest.find('/'); begin <= address && address < end && path != rest.npos)
      return rest.substr(path);
  throw RunError("cannot tell where Ergode is installed: /proc/self/maps does not say");
}

std::vector<fs::path> search_path(LibraryKind kind) {
  std::vector<fs::path> folders;
  const char* variable = std::getenv("ERGODE_PATH");
  std::istringstream entries(variable ? variable : "");
  // An empty entry would mean the working directory to a shell; here it means nothing.
  for (std::string entry; std::getline(entries, entry, ':');)
    if (!entry.empty()) folders.push_back(fs::absolute(entry));
  folders.push_back(shipped_folder() / (to_string(kind) + "s"));
  return folders;
}

fs::path find_file(const LibraryReference& reference, LibraryKind kind) {
  fs::path file = fs::absolute(reference.folder / expand_home(reference.text)).lexically_normal();
  std::error_code ignored;
  if (fs::is_regular_file(file, ignored)) return file;
  std::vector<std::string> neighbours;
  for (const auto& entry : fs::directory_iterator(file.parent_path(), ignored))
    if (entry.path().extension() == file.extension()) neighbours.push_back(entry.path().filename());
  throw InputError(reference.where, "there is no " + to_string(kind) + " file " + file.string() +
                                        nearest_hint(file.filename().string(), neighbours));
}

}  // namespace

std::string to_string(LibraryKind kind) { return kind == LibraryKind::module ? "module" : "sampler"; }

const fs::path& core_file() {
  static const fs::path file = file_mapped_at(reinterpret_cast<std::uintptr_t>(&file_mapped_at));
  return file;
}

fs::path installation_folder() { return core_file().parent_path().parent_path(); }

fs::path shipped_folder() { return installation_folder() / "lib" / "ergode"; }

bool is_shipped(const fs::path& library) { return library.parent_path().parent_path() == shipped_folder(); }

std::map<std::string, fs::path> libraries_on_path(LibraryKind kind) {
  std::map<std::string, fs::path> found;
  for (const fs::path& folder : search_path(kind)) {
    std::error_code ignored;
    for (const auto& entry : fs::directory_iterator(folder, ignored))
      if (entry.path().extension() == ".so") found.emplace(entry.path().stem(), entry.path());
  }
  return found;
}

fs::path find_library(const LibraryReference& reference, LibraryKind kind, const std::string& synonym) {
  const std::string& name = reference.text;
  if (names_a_file(name)) return find_file(reference, kind);
  for (const fs::path& folder : search_path(kind)) {
    for (const std::string& file : {name + ".so", "lib" + name + ".so", name + ".py"}) {
      std::error_code ignored;
      if (fs::is_regular_file(folder / file, ignored)) return (folder / file).lexically_normal();
    }
  }
  const LibraryKind other = kind == LibraryKind::module ? LibraryKind::sampler : LibraryKind::module;
  if (libraries_on_path(other).contains(name))
    throw InputError(reference.where,
                     "'" + name + "' is a " + to_string(other) + ", not a " + to_string(kind));
  std::vector<std::string> known;
  if (kind == LibraryKind::sampler) known.emplace_back("auto");
  for (const auto& [candidate, file] : libraries_on_path(kind)) known.push_back(candidate);
  if (std::ranges::count(known, synonym) > 0) known = {synonym};
  throw InputError(reference.where, "there is no " + to_string(kind) + " '" + name + "'" +
                                        nearest_hint(name, known) +
                                        ". For one of your own, set `library` to its file");
}

}  // namespace ergode::core
