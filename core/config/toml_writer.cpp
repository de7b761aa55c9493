// toml++ can write too, but it sorts keys, and the order of parameters is part of a pipeline.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "config/toml.hpp"

namespace ergode::core {
namespace {

constexpr std::size_t deepest_header = 2;  // [parameters.section] has a header, and each parameter one line

bool is_control(char c) { return static_cast<unsigned char>(c) < 0x20 || c == 0x7F; }

std::string quoted_text(const std::string& text) {
  if (text.find('\\') != text.npos && text.find('\'') == text.npos && std::ranges::none_of(text, is_control))
    return "'" + text + "'";
  std::string result = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') result += '\\';
    result += c == '\n'       ? "\\n"
              : is_control(c) ? fmt::format("\\u{:04X}", static_cast<int>(c))
                              : std::string(1, c);
  }
  return result + '"';
}

std::string key_text(const std::string& key) {
  const auto bare = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' || c == '-';
  };
  return !key.empty() && std::ranges::all_of(key, bare) ? key : quoted_text(key);
}

std::string real_text(double number) {
  if (std::isnan(number)) return "nan";
  const std::string text = fmt::format("{}", number);
  return text.find_first_not_of("-0123456789") == text.npos ? text + ".0" : text;
}

void write_table(const Setting& table, KeyPath& path, std::string& out) {
  // Only the tables at the end can have headers: a key after a header would join that table.
  const auto entries = table.children();
  std::size_t plain = entries.size();
  while (path.size() < deepest_header && plain > 0 && entries[plain - 1].is_table()) --plain;
  if (!path.empty() && (plain > 0 || entries.empty()))
    out += (out.empty() ? "[" : "\n[") + to_toml_key(path) + "]\n";
  for (const Setting& entry : entries.first(plain))
    out += key_text(entry.key()) + " = " + to_inline_toml(entry) + "\n";
  for (const Setting& entry : entries.subspan(plain)) {
    path.push_back(entry.key());
    write_table(entry, path, out);
    path.pop_back();
  }
}

}  // namespace

std::string to_toml(const Setting& table) {
  std::string out;
  KeyPath path;
  write_table(table, path, out);
  return out;
}

std::string to_inline_toml(const Setting& setting) {
  switch (setting.kind()) {
    case Setting::Kind::real:
      return real_text(setting.as_real());
    case Setting::Kind::integer:
      return std::to_string(setting.as_integer());
    case Setting::Kind::boolean:
      return setting.as_boolean() ? "true" : "false";
    case Setting::Kind::string:
      return quoted_text(setting.as_string());
    default:
      std::string inner;
      for (const Setting& child : setting.children()) {
        if (!inner.empty()) inner += ", ";
        if (setting.is_table()) inner += key_text(child.key()) + " = ";
        inner += to_inline_toml(child);
      }
      return setting.is_list() ? "[" + inner + "]" : inner.empty() ? "{}" : "{ " + inner + " }";
  }
}

std::string to_toml_key(const KeyPath& path) {
  std::string text;
  for (const std::string& key : path) text += (text.empty() ? "" : ".") + key_text(key);
  return text;
}

}  // namespace ergode::core
