// What a library says of itself before it is set up: its summary and its options.
#pragma once

#include <ergode/abi.h>

#include <charconv>
#include <deque>
#include <initializer_list>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace ergode {

/// One option of the schema. The host checks the user's value against it before set-up.
class Option {
 public:
  Option(std::string name, ergode_type type, std::uint32_t flags, std::string help)
      : name_(std::move(name)), help_(std::move(help)) {
    abi_.type = type;
    abi_.flags = flags;
  }

  Option& required() { return flag(ERGODE_OPTION_REQUIRED); }
  Option& list() { return flag(ERGODE_OPTION_LIST); }
  /// For a sampler: one value for all parameters, or one each. It arrives as one each.
  Option& per_parameter() { return flag(ERGODE_OPTION_PER_PARAMETER); }

  Option& at_least(double least) { return limit(abi_.minimum, least, ERGODE_OPTION_MINIMUM); }
  Option& above(double bound) { return limit(abi_.minimum, bound, ERGODE_OPTION_ABOVE); }
  Option& at_most(double most) { return limit(abi_.maximum, most, ERGODE_OPTION_MAXIMUM); }
  Option& below(double bound) { return limit(abi_.maximum, bound, ERGODE_OPTION_BELOW); }
  Option& between(double least, double most) { return at_least(least).at_most(most); }

  Option& one_of(std::initializer_list<std::string_view> choices) {
    for (const std::string_view choice : choices) choices_.append(choices_.empty() ? "" : " ").append(choice);
    return *this;
  }

  /// The default: a number, a boolean or a string.
  template <class T>
  Option& fallback(const T& value) {
    if constexpr (std::is_same_v<T, bool>) {
      fallback_ = value ? "true" : "false";
    } else if constexpr (std::is_arithmetic_v<T>) {
      char digits[32];
      fallback_.assign(digits, std::to_chars(digits, digits + sizeof digits, value).ptr);
    } else {
      fallback_ = "\"";
      for (const char c : std::string_view(value)) fallback_.append(c == '"' || c == '\\' ? "\\" : "") += c;
      fallback_ += '"';
    }
    return *this;
  }

  const ergode_option* abi() {
    abi_.name = name_.c_str();
    abi_.help = help_.c_str();
    abi_.fallback = fallback_.empty() ? nullptr : fallback_.c_str();
    abi_.choices = choices_.empty() ? nullptr : choices_.c_str();
    return &abi_;
  }

 private:
  Option& flag(std::uint32_t bit) {
    abi_.flags |= bit;
    return *this;
  }
  Option& limit(double& field, double value, std::uint32_t bit) {
    field = value;
    return flag(bit);
  }

  std::string name_, help_, fallback_, choices_;
  ergode_option abi_{sizeof(ergode_option)};
};

/// The part of a description that modules and samplers share.
class LibraryDescription {
 public:
  /// The name and the one line that `ergode list` shows.
  void title(std::string name, std::string summary) {
    name_ = std::move(name);
    summary_ = std::move(summary);
  }

  Option& real(std::string name, std::string help) { return add(name, ERGODE_REAL, 0, help); }
  Option& integer(std::string name, std::string help) { return add(name, ERGODE_INTEGER, 0, help); }
  Option& boolean(std::string name, std::string help) { return add(name, ERGODE_BOOLEAN, 0, help); }
  Option& text(std::string name, std::string help) { return add(name, ERGODE_STRING, 0, help); }
  Option& path(std::string name, std::string help) {
    return add(name, ERGODE_STRING, ERGODE_OPTION_PATH, help);
  }

  /// Also accepts any option that set-up asks for. A library that lists no options gets this anyway.
  void open_options() { flags_ |= ERGODE_LIBRARY_OPEN_OPTIONS; }

  /// Points into this object. `type_name` serves when there is no title.
  ergode_library abi(std::uint32_t kind, const char* type_name) {
    for (Option& option : options_) schema_.push_back(option.abi());
    if (options_.empty()) open_options();
    return {sizeof(ergode_library),
            ERGODE_ABI_VERSION,
            kind,
            flags_,
            name_.empty() ? type_name : name_.c_str(),
            summary_.c_str(),
            schema_.data(),
            schema_.size()};
  }

 protected:
  void add_flags(std::uint32_t flags) { flags_ |= flags; }

 private:
  Option& add(std::string& name, ergode_type type, std::uint32_t flags, std::string& help) {
    return options_.emplace_back(std::move(name), type, flags, std::move(help));
  }

  std::string name_, summary_;
  std::uint32_t flags_ = 0;
  std::deque<Option> options_;
  std::vector<const ergode_option*> schema_;
};

}  // namespace ergode
