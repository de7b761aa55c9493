// The files that modules' options name, and which of them are read.
#pragma once

#include <map>
#include <set>

#include "config/run_settings.hpp"
#include "support/files.hpp"

namespace ergode::core {

/// Absolute paths of the files that a text in the options of the user's own modules may mean, with those in
/// the folders that it may mean. Shipped modules read through the SDK, which fingerprints by itself.
std::set<std::string> files_named_by_options(const RunSettings& settings);

/// Hears from the kernel which files are read, whatever the language or the process that reads them.
class ReadWatch {
 public:
  explicit ReadWatch(const std::set<std::string>& files);

  /// Those that were first read since the last time. A file that cannot be watched counts as read.
  std::vector<std::string> take();

 private:
  Descriptor events_;
  std::multimap<int, std::string> watched_;  // links to one file share a number
  std::vector<std::string> unwatched_;
};

}  // namespace ergode::core
