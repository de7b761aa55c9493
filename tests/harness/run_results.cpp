#include "harness/run_results.hpp"

#include <cmath>
#include <cstdlib>
#include <nlohmann/json.hpp>
#include <sstream>

#include "support/files.hpp"

namespace ergode::test {
namespace {

using Pointer = nlohmann::json::json_pointer;

double as_number(const nlohmann::json& item) {
  return item.is_null() ? NAN : item.is_boolean() ? item.get<bool>() : item.get<double>();
}

}  // namespace

Json::Json(const std::string& text) : root_(std::make_shared<nlohmann::json>(nlohmann::json::parse(text))) {}

bool Json::has(const std::string& pointer) const { return root_->contains(Pointer(pointer)); }

double Json::number(const std::string& pointer) const { return as_number(root_->at(Pointer(pointer))); }

std::vector<double> Json::numbers(const std::string& pointer) const {
  std::vector<double> values;
  for (const nlohmann::json& item : root_->at(Pointer(pointer))) values.push_back(as_number(item));
  return values;
}

std::string Json::text(const std::string& pointer) const {
  const nlohmann::json& item = root_->at(Pointer(pointer));
  return item.is_string() ? item.get<std::string>() : item.dump();
}

Json read_summary(const std::filesystem::path& output) {
  return Json(core::read_bytes(output / "summary.json"));
}

std::map<std::string, std::string> chain_bytes(const std::filesystem::path& output, const std::string& stem) {
  std::map<std::string, std::string> files;
  for (const auto& entry : std::filesystem::directory_iterator(output)) {
    const std::string name = entry.path().filename();
    if (name.starts_with(stem + "_") && name.ends_with(".txt")) files[name] = core::read_bytes(entry.path());
  }
  return files;
}

std::map<std::string, std::vector<double>> chain_columns(const std::filesystem::path& output,
                                                         const std::string& stem) {
  std::map<std::string, std::vector<double>> columns;
  for (const auto& [name, bytes] : chain_bytes(output, stem)) {
    const std::size_t header_end = bytes.find('\n');
    std::istringstream header(bytes.substr(1, header_end));
    std::vector<std::vector<double>*> order;
    for (std::string word; header >> word;) order.push_back(&columns[word]);
    const char* cursor = bytes.c_str() + header_end;
    for (std::size_t cell = 0;; ++cell) {
      char* end = nullptr;
      const double value = std::strtod(cursor, &end);
      if (end == cursor) break;
      order[cell % order.size()]->push_back(value);
      cursor = end;
    }
  }
  return columns;
}

}  // namespace ergode::test
