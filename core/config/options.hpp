// Checks a table of settings against a schema, and hands out its values as ergode_setup.option does.
#pragma once

#include <ergode/abi.h>

#include <map>
#include <set>
#include <tuple>

#include "config/setting.hpp"

namespace ergode::core {

using Schema = std::span<const ergode_option* const>;

struct OptionRules {
  std::string owner;                  ///< for messages: "module 'bao'", "[run]"
  std::vector<std::string> reserved;  ///< keys that are the host's, and are passed over
  bool open = false;                  ///< ERGODE_LIBRARY_OPEN_OPTIONS
  std::size_t dimension = 0;          ///< for ERGODE_OPTION_PER_PARAMETER
};

/// Every fault is an InputError with its place. Not thread-safe. The schema must outlive it.
class Options {
 public:
  /// Checks every key, and that the required ones are there. If "options" is reserved, a table of that name
  /// holds options whose names the host would take for its own.
  Options(Setting table, Schema schema, OptionRules rules);

  /// The value or default, or an absent Value. It stays valid until `decide` is called for that name.
  /// `type` and `flags` matter only outside the schema, where ERGODE_ABSENT means as written.
  const Value& get(std::string_view name, ergode_type type = ERGODE_ABSENT, std::uint32_t flags = 0);
  /// The same as a node of the schema's type, with its place; null if there is none. For schema options.
  const Setting* find(std::string_view name) const { return checked_.find(name); }

  /// The options that the user set, in order.
  const std::vector<std::string>& names() const { return names_; }
  bool is_set(std::string_view name) const { return table_.find(name) != nullptr; }
  /// Where an option was written, or else where its table was.
  Location where(std::string_view name = {}) const;

  /// Sets an option, checked like any other.
  void decide(const std::string& name, const ergode_value& value);

  /// A message, with the place and the nearest valid name, for each option outside the schema that nothing
  /// has asked for.
  std::vector<std::string> unasked() const;

  /// The table with defaults filled in and paths made absolute. Reserved keys stay as they were.
  Setting resolved() const;

 private:
  const ergode_option* declared(std::string_view name) const;
  bool reserved(std::string_view name) const;
  void separate(const Setting& table);
  std::string unknown(const Setting& entry) const;

  Setting table_;    // the library's own options
  Setting host_;     // the reserved keys
  Setting checked_;  // the schema's options, and the paths among the others
  Schema schema_;
  OptionRules rules_;
  std::vector<std::string> names_;
  std::set<std::string, std::less<>> asked_;
  std::map<std::tuple<std::string, ergode_type, std::uint32_t>, Value> values_;
};

/// An option's type, default and range, such as "real > 0; default 0.5".
std::string describe_option(const ergode_option& option);

}  // namespace ergode::core
