// Opens a compiled CosmoSIS module.
#pragma once

#include <string>

namespace ergode::bridge {

/// The library is never closed: old codes leave threads and exit handlers behind.
class Library {
 public:
  /// Each `copy` of a file has global variables of its own.
  Library(std::string file, int copy);

  const std::string& file() const { return file_; }
  /// The function `name`, or Fortran's `name_`; null if there is neither.
  void* find(const std::string& name) const;

 private:
  std::string file_;
  void* handle_;
};

}  // namespace ergode::bridge
