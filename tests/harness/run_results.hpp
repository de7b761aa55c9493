// Reads an output folder without the product's own readers.
#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

namespace ergode::test {

/// A JSON document, read by pointers such as "/parameters/x.a/mean". A missing one throws.
class Json {
 public:
  explicit Json(const std::string& text);

  bool has(const std::string& pointer) const;
  /// Booleans are 0 and 1, and null is NaN.
  double number(const std::string& pointer) const;
  std::vector<double> numbers(const std::string& pointer) const;
  /// A string as it is; anything else as JSON text.
  std::string text(const std::string& pointer) const;

 private:
  std::shared_ptr<nlohmann::json> root_;
};

Json read_summary(const std::filesystem::path& output);

/// The content of each file STEM_*.txt, by name.
std::map<std::string, std::string> chain_bytes(const std::filesystem::path& output,
                                               const std::string& stem = "chain");

/// The rows of all files STEM_*.txt, as columns by name.
std::map<std::string, std::vector<double>> chain_columns(const std::filesystem::path& output,
                                                         const std::string& stem = "chain");

}  // namespace ergode::test
