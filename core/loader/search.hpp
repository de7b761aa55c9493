// Where modules and samplers are found: in the installation, and on ERGODE_PATH. The working directory is
// searched only if ERGODE_PATH names it.
#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "config/run_settings.hpp"

namespace ergode::core {

enum class LibraryKind : std::uint8_t { module = ERGODE_KIND_MODULE, sampler = ERGODE_KIND_SAMPLER };

std::string to_string(LibraryKind kind);

/// The file that holds this code: bin/ergode, or lib/libergode.so inside another program.
const std::filesystem::path& core_file();
/// The folder that holds those two: an installation, or the build folder.
std::filesystem::path installation_folder();
/// Its lib/ergode.
std::filesystem::path shipped_folder();
bool is_shipped(const std::filesystem::path& library);

/// Every library of this kind on the search path, by name. Those on ERGODE_PATH may be of either kind.
std::map<std::string, std::filesystem::path> libraries_on_path(LibraryKind kind);

/// An absolute path. Throws InputError, with the nearest name, if there is no such library. `synonym` is our
/// name for what another program calls by this one, and is suggested first.
std::filesystem::path find_library(const LibraryReference& reference, LibraryKind kind,
                                   const std::string& synonym = "");

}  // namespace ergode::core
