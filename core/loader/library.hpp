// An opened module or sampler, whose tables have been checked.
#pragma once

#include <filesystem>
#include <optional>

#include "loader/search.hpp"

namespace ergode::core {

/// The bridge that would host this file, such as "python"; empty for one of Ergode's own libraries. It runs
/// none of the file's code. Throws InputError if the file is neither.
std::string bridge_for(const std::filesystem::path& file, const Location& where);

/// Libraries stay loaded until the process ends: old code often leaves threads and exit handlers behind.
class Library {
 public:
  /// Opens `file`, or its bridge. Throws InputError if it cannot, or if it is not of the kind wanted.
  Library(const std::filesystem::path& file, std::optional<LibraryKind> wanted, const Location& where);

  /// A module whose code is the running program's own. `about` must outlive it.
  explicit Library(const ergode_library& about)
      : file_(callback_library), about_(about), module_(*about.module) {}

  const std::filesystem::path& file() const { return file_; }
  LibraryKind kind() const { return static_cast<LibraryKind>(about_.kind); }
  const ergode_library& about() const { return about_; }
  const ergode_module& module() const { return module_; }
  const ergode_sampler& sampler() const { return sampler_; }
  Schema schema() const { return {about_.options, about_.option_count}; }

 private:
  std::filesystem::path file_;
  ergode_library about_{};
  ergode_module module_{};
  ergode_sampler sampler_{};
};

/// A symbol of a shared library, which then stays loaded. Throws InputError.
void* load_symbol(const std::filesystem::path& file, const char* symbol, bool global, const Location& where);

}  // namespace ergode::core
