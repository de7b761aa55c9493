// The settings tree: what a pipeline says, in the order that it says it, with where each part was written.
#pragma once

#include <cstdint>
#include <ergode/archive.hpp>
#include <filesystem>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "support/errors.hpp"
#include "support/value.hpp"

namespace ergode::core {

/// A file or a flag that settings come from.
struct Source {
  std::string name;              ///< as messages show it
  std::filesystem::path folder;  ///< absolute; what its relative paths start from
};

/// The keys from a table down to one of its descendants, such as {"stop", "ess"}.
using KeyPath = std::vector<std::string>;

/// One node of the tree. Adding to a table or a list invalidates references to its children.
class Setting {
 public:
  enum class Kind : std::uint8_t { table, list, real, integer, boolean, string };

  /// An empty table.
  Setting() = default;
  static Setting list(std::vector<Setting> items = {});
  static Setting real(double number);
  static Setting integer(std::int64_t number);
  static Setting boolean(bool truth);
  static Setting string(std::string text);
  static Setting strings(const std::vector<std::string>& texts);
  /// Arrays become nested lists. Throws std::invalid_argument for an absent or a complex value.
  static Setting from_value(const ergode_value& value);

  Kind kind() const { return kind_; }
  bool is_table() const { return kind_ == Kind::table; }
  bool is_list() const { return kind_ == Kind::list; }
  bool is_string() const { return kind_ == Kind::string; }
  bool is_number() const { return kind_ == Kind::real || kind_ == Kind::integer; }

  // Each of these throws InputError, with the place, if the node is of another kind.
  double as_real() const;  ///< an integer serves
  std::int64_t as_integer() const;
  bool as_boolean() const;
  const std::string& as_string() const;
  /// A string as an absolute path.
  std::filesystem::path as_path() const;
  /// A scalar, or rectangular nested lists as an array. Integers among reals become reals, and a table
  /// `{ re = 1, im = 2 }` is a complex number.
  Value as_value() const;

  /// The node's name in its table.
  const std::string& key() const { return key_; }
  Location where() const { return source_ ? Location{source_->name, line_} : Location{}; }
  /// What a relative path starts from: the working directory for a node that no file gave.
  std::filesystem::path folder() const;
  Setting& place(std::shared_ptr<const Source> source, int line);
  Setting& place_like(const Setting& other) { return place(other.source_, other.line_); }

  /// The text of a value whose type was guessed, as in an ini file, where `1` may be meant as a boolean or
  /// a string. Empty for TOML.
  const std::string& spelling() const { return spelling_; }
  void set_spelling(std::string text) { spelling_ = std::move(text); }

  /// Whether the node is only on offer, as a key of an ini file's [DEFAULT] is: no one need read it.
  bool offered() const { return offered_; }
  void set_offered(bool offered) { offered_ = offered; }

  /// A table's entries or a list's items, in order.
  std::span<const Setting> children() const { return children_; }
  std::vector<std::string> keys() const;
  void append(Setting item);

  /// Null if this is no table or lacks the key. A key is one name: dots in it mean nothing.
  const Setting* find(std::string_view key) const;
  Setting* find(std::string_view key);
  const Setting* find_path(const KeyPath& path) const;
  /// Adds an entry at the end, or replaces one where it stands.
  Setting& set(std::string key, Setting value);
  /// As `set`, making tables on the way. Throws InputError if something else is in the way.
  Setting& set_path(const KeyPath& path, Setting value);
  /// The table of this name, made if need be.
  Setting& table(const std::string& key);
  bool erase(std::string_view key);
  bool erase_path(const KeyPath& path);

  void state(Archive& archive) { transfer(archive, nullptr, 0); }

 private:
  [[noreturn]] void refuse(std::string_view wanted) const;
  void transfer(Archive& archive, const std::shared_ptr<const Source>& nearby, int depth);
  void rebuild_index();

  Kind kind_ = Kind::table;
  bool offered_ = false;
  int line_ = 0;
  double real_ = 0;
  std::int64_t integer_ = 0;  // also a boolean
  std::string key_, text_, spelling_;
  std::shared_ptr<const Source> source_;
  std::vector<Setting> children_;
  std::map<std::string, std::size_t, std::less<>> index_;  // of a large table's children
};

/// "the string \"abc\"", "a table" and so on, for messages.
std::string describe(const Setting& setting);

/// The source that stands for a file; its relative paths start from the file's folder.
std::shared_ptr<const Source> file_source(const std::filesystem::path& file);
/// A source whose relative paths start from the working directory.
std::shared_ptr<const Source> working_source(std::string name);

/// The key of `table` that equals `key` but for letter case, or else `key`.
std::string key_in_any_case(const Setting& table, std::string_view key);

}  // namespace ergode::core
