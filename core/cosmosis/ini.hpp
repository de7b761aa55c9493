// The ini dialect of CosmoSIS: Python's configparser, with %include and environment variables.
#pragma once

#include <optional>

#include "config/setting.hpp"

namespace ergode::core {

/// Every fault is an InputError with its file and line.
class Ini {
 public:
  /// `named_at` is where another file names this one.
  static Ini read(const std::filesystem::path& file, const Location& named_at = {});
  /// Parses what decode_text gives; `name` is for messages.
  static Ini parse(std::string_view text, const std::string& name);

  /// Applies one SECTION.KEY=VALUE of the command line's `flag`.
  void assign(std::string_view assignment, const std::string& flag);

  /// In the order of the file, without DEFAULT.
  std::vector<std::string> sections() const;
  /// Every "section.key" that is written, in lower case.
  std::vector<std::string> dotted_keys() const;
  bool has(const std::string& section) const { return raw_.find(section) != nullptr; }

  /// A table of strings with %(name)s filled in. The keys that come from [DEFAULT] are first, and are marked
  /// as offered. A section that is absent has only those.
  Setting section(const std::string& name) const;

  /// The file with its includes, variables and changes applied, and each value on one line.
  std::string text() const;

 private:
  Setting raw_;
};

/// A number as Python's int() or float() reads it.
std::optional<Setting> ini_number(std::string_view word);

/// The first type that fits the text of an option, which is kept as its spelling.
Setting guess_type(const Setting& text);

}  // namespace ergode::core
