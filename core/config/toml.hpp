// Between the settings tree and TOML text.
#pragma once

#include <optional>

#include "config/setting.hpp"

namespace ergode::core {

/// Parses a document, keeping its order. Throws InputError with the line.
Setting parse_toml(std::string_view text, const std::shared_ptr<const Source>& source);

/// Parses one value, such as `[1, 2]`; nothing if the text is not one.
std::optional<Setting> parse_toml_value(std::string_view text, const std::shared_ptr<const Source>& source);

/// Parses a dotted key, such as `modules."my module".data`; nothing if the text is not one.
std::optional<KeyPath> parse_toml_key(std::string_view text);

/// A table as a document that parses to the same tree, in the same order and with the same numbers.
std::string to_toml(const Setting& table);

/// Any node on one line, as it would stand after `key = `.
std::string to_inline_toml(const Setting& setting);

/// The keys joined by dots, quoted where they need it.
std::string to_toml_key(const KeyPath& path);

}  // namespace ergode::core
