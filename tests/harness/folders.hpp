// Where tests find the tree and the build, and where they may write.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace ergode::test {

std::filesystem::path source_folder();
std::filesystem::path build_folder();

/// Public survey data that the project does not ship: $ERGODE_SURVEY_DATA, or ../shared/data beside the
/// tree. Tests that need it skip when it is absent.
std::filesystem::path survey_data_folder();

/// A temporary folder, removed with the object.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::filesystem::path& name) const { return path_ / name; }

  /// Writes `bytes` as they are, making any folders in `name`, and returns the file's path.
  std::filesystem::path write(const std::filesystem::path& name, std::string_view bytes) const;
  std::string read(const std::filesystem::path& name) const;

 private:
  std::filesystem::path path_;
};

}  // namespace ergode::test
