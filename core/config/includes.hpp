// Follows the files that include one another, in either kind of pipeline.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "support/errors.hpp"

namespace ergode::core {

/// Refuses cycles, and holds all the files together to the limits on size, depth and number.
class IncludeStack {
 public:
  /// The text of a file in any encoding. `named_at` is where another file names it. Throws InputError.
  std::string enter(const std::filesystem::path& file, const Location& named_at = {});
  void leave() { open_.pop_back(); }

 private:
  std::vector<std::filesystem::path> open_;
  std::size_t files_ = 0, bytes_ = 0;
};

}  // namespace ergode::core
