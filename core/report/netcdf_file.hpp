// Writes netCDF-4. The library and its HDF5 take long to load, so they are opened only here.
#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace ergode::core {

/// Throws RunError if the program was built without netCDF, if the library is missing, or if a write fails.
class NetcdfFile {
 public:
  enum class Type { real, boolean };
  using Attributes = std::vector<std::pair<std::string, std::string>>;

  explicit NetcdfFile(const std::filesystem::path& file);
  /// Leaves no file unless `finish` was called.
  ~NetcdfFile();

  /// The variables that follow go into this group, and have all its dimensions. Each dimension gets the
  /// coordinates 0, 1, 2...
  void begin_group(const std::string& name,
                   const std::vector<std::pair<std::string, std::size_t>>& dimensions,
                   const Attributes& attributes);
  /// A name that netCDF forbids, or that is taken, is changed, and kept whole in the attribute "full_name".
  void add_variable(const std::string& name, Type type, std::span<const double> values,
                    Attributes attributes = {});
  void finish();

 private:
  struct Open;
  std::unique_ptr<Open> open_;
};

}  // namespace ergode::core
