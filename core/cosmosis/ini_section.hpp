// Reads the settings of one section, and knows which of them were never used.
#pragma once

#include <set>

#include "cosmosis/ini.hpp"

namespace ergode::core {

/// Each function gives nothing for a key that is absent or empty, and throws InputError for a wrong type.
class IniSection {
 public:
  IniSection(const Ini& ini, std::string name) : name_(std::move(name)), entries_(ini.section(name_)) {}

  const std::string& name() const { return name_; }
  /// The entry, or else the section: a node to place others like.
  const Setting& place(const std::string& key = {}) const;
  bool has(const std::string& key) const { return entries_.find(key) != nullptr; }

  std::optional<Setting> text(const std::string& key);
  std::optional<Setting> integer(const std::string& key);
  std::optional<Setting> real(const std::string& key);
  std::optional<bool> boolean(const std::string& key);
  /// Absolute, from the working directory.
  std::optional<Setting> path(const std::string& key);
  /// A list, which may be empty.
  Setting words(const std::string& key);

  /// The message for a key that is set but changes nothing; nothing if it is not set in this section.
  std::optional<std::string> no_effect(const std::string& key, const std::string& why);
  /// The entries that nothing asked for, with their types guessed.
  Setting rest() const;
  /// A warning for each of those, but for the keys of [DEFAULT].
  std::vector<std::string> unknown_keys() const;

 private:
  [[noreturn]] void refuse(const std::string& key, const std::string& wanted) const;

  std::string name_;
  Setting entries_;
  std::set<std::string> asked_;
};

}  // namespace ergode::core
