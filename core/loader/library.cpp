#include "loader/library.hpp"

#include <dlfcn.h>
#include <elf.h>

#include <algorithm>
#include <boost/dll/shared_library.hpp>
#include <cstring>
#include <fstream>

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

constexpr const char* entry_symbol = "ergode_entry";

/// Reads the dynamic symbols' names. Boost's library_info trusts the file's offsets, and reads the static
/// table, which a stripped library lacks.
bool exports_entry(const fs::path& file, const Location& where) {
  std::ifstream in(file, std::ios::binary);
  if (!in) throw InputError(where, "cannot read " + file.string() + ": " + std::strerror(errno));
  const std::uint64_t size = fs::file_size(file);
  const auto read = [&](std::uint64_t offset, void* data, std::size_t count) {
    if (!in.seekg(static_cast<std::streamoff>(offset)).read(static_cast<char*>(data), std::streamsize(count)))
      throw InputError(where, file.string() + " is not a shared library, or is cut short");
  };
  Elf64_Ehdr header{};
  read(0, &header, sizeof header);
  if (std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_type != ET_DYN)
    throw InputError(where, file.string() + " is not a shared library or a Python file");
  std::vector<Elf64_Shdr> sections(header.e_shnum);
  read(header.e_shoff, sections.data(), sections.size() * sizeof(Elf64_Shdr));
  for (const Elf64_Shdr& section : sections) {
    if (section.sh_type != SHT_DYNSYM || section.sh_link >= sections.size()) continue;
    std::string names(std::min(sections[section.sh_link].sh_size, size), '\0');
    read(sections[section.sh_link].sh_offset, names.data(), names.size());
    return names.find(std::string(1, '\0') + entry_symbol + '\0') != std::string::npos;
  }
  return false;
}

fs::path bridge_file(const std::string& bridge, const fs::path& hosted, const Location& where) {
  fs::path file = shipped_folder() / "bridges" / (bridge + ".so");
  if (fs::exists(file)) return file;
  throw InputError(where, hosted.string() + " needs the " + bridge + " bridge, which this build lacks" +
                              (bridge == "python" ? ": install python3-dev, python3-numpy and pybind11-dev, "
                                                    "and build Ergode again"
                                                  : ""));
}

/// Copies as much of a table as its maker knew of; later fields stay zero.
template <class Table>
Table widen(const Table* table) {
  Table copy{};
  if (table) std::memcpy(&copy, table, std::min<std::size_t>(table->size, sizeof copy));
  return copy;
}

/// Whether only the bits up to `last` are set. The others get meanings in later versions.
bool within(std::uint32_t flags, std::uint32_t last) { return flags < 2 * last; }

bool well_formed(const ergode_option* option) {
  return option && option->size >= offsetof(ergode_option, maximum) + sizeof(double) && option->name &&
         within(option->flags, ERGODE_OPTION_BELOW);
}

}  // namespace

std::string bridge_for(const fs::path& file, const Location& where) {
  if (file.extension() == ".py") return "python";
  return exports_entry(file, where) ? "" : "native";
}

void* load_symbol(const fs::path& file, const char* symbol, bool global, const Location& where) {
  namespace dll = boost::dll;
  const auto scope = global ? dll::load_mode::rtld_global : dll::load_mode::rtld_local;
  const auto stay = static_cast<dll::load_mode::type>(RTLD_NODELETE);
  dll::fs::error_code error;
  const dll::shared_library library(file.string(), error, dll::load_mode::rtld_now | scope | stay);
  if (error) {
    const char* cause = ::dlerror();
    throw InputError(where, "cannot load " + file.string() + ": " + (cause ? cause : error.message()));
  }
  if (!library.has(symbol)) throw InputError(where, file.string() + " does not export " + symbol);
  return &library.get<char>(symbol);
}

Library::Library(const fs::path& file, std::optional<LibraryKind> wanted, const Location& where)
    : file_(file) {
  const auto refuse = [&](const std::string& why) { throw InputError(where, file.string() + why); };
  const std::string bridge = bridge_for(file, where);
  if (!bridge.empty() && wanted == LibraryKind::sampler)
    refuse(" is not a sampler: it does not export ergode_entry");
  const fs::path host = bridge.empty() ? file : bridge_file(bridge, file, where);
  const auto entry = reinterpret_cast<decltype(&ergode_entry)>(load_symbol(host, entry_symbol, false, where));
  try {
    about_ = widen(entry());
  } catch (const std::exception& error) {
    refuse(std::string(" failed to describe itself: ") + error.what());
  }
  if (about_.abi_version > ERGODE_ABI_VERSION)
    refuse(" was built for a newer Ergode: its ABI version is " + std::to_string(about_.abi_version) +
           ", and this program's is " + std::to_string(ERGODE_ABI_VERSION));
  if (about_.abi_version == 0 || !about_.name || (about_.option_count > 0 && !about_.options))
    refuse(" does not describe itself: its ergode_library lacks a size, an ABI version or a name");
  if (about_.kind != ERGODE_KIND_MODULE && about_.kind != ERGODE_KIND_SAMPLER)
    refuse(" is neither a module nor a sampler");
  if (wanted && kind() != *wanted) refuse(" is a " + to_string(kind()) + ", not a " + to_string(*wanted));
  if (!about_.summary) about_.summary = "";

  module_ = widen(about_.module);
  sampler_ = widen(about_.sampler);
  if (kind() == LibraryKind::module && !(module_.create && module_.run))
    refuse(" lacks a module's `create` or `run`");
  if (kind() == LibraryKind::sampler &&
      !(sampler_.create && sampler_.step && sampler_.save && sampler_.restore))
    refuse(" lacks a sampler's `create`, `step`, `save` or `restore`");
  if (!std::all_of(about_.options, about_.options + about_.option_count, well_formed))
    refuse(" has an ergode_option that lacks a size or a name, or has an unknown flag");
  if (!within(about_.flags, ERGODE_LIBRARY_BRIDGE) || !within(module_.flags, ERGODE_MODULE_BY_NAME) ||
      !within(sampler_.flags, ERGODE_SAMPLER_FOLLOWS_RULE))
    refuse(" sets a flag that its ABI version does not have");
  if ((sampler_.flags & ERGODE_SAMPLER_WEIGHTED) &&
      ((sampler_.flags & ERGODE_SAMPLER_MARKOV) || !(sampler_.flags & ERGODE_SAMPLER_POPULATION)))
    refuse(" is a weighted sampler, so it must be a population and cannot be a Markov chain");
}

}  // namespace ergode::core
