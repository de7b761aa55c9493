#include "cosmosis/ini.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "config/includes.hpp"
#include "config/limits.hpp"
#include "config/words.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t npos = std::string_view::npos;
constexpr std::string_view word_characters =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";
const std::string defaults = "DEFAULT";

/// Fills in $NAME and ${NAME} where they are set, and turns no-break spaces into spaces.
std::string expand(std::string_view line, const Location& where) {
  std::string result;
  std::size_t closing = 0;  // the next }, looked for only when the last one is behind
  for (std::size_t at = 0; at < line.size();) {
    std::size_t end = at + 1;
    const char* value = nullptr;
    if (line.substr(at).starts_with("${")) {
      if (closing <= at) closing = line.find('}', at);
      if (closing != npos) value = std::getenv(std::string(line.substr(at + 2, closing - at - 2)).c_str());
      if (closing != npos) end = closing + 1;
    } else if (line[at] == '$') {
      end = std::min(line.find_first_not_of(word_characters, end), line.size());
      value = std::getenv(std::string(line.substr(at + 1, end - at - 1)).c_str());
    } else if (line.substr(at).starts_with("\xC2\xA0")) {
      value = " ";
      ++end;
    }
    result += value ? std::string_view(value) : line.substr(at, end - at);
    if (result.size() > limits::file_bytes) throw InputError(where, "the variables make this line too long");
    at = end;
  }
  return result;
}

std::string_view without_comment(std::string_view line) {
  for (std::size_t at = line.find_first_of("#;"); at != npos; at = line.find_first_of("#;", at + 1))
    if (at == 0 || white_space.find(line[at - 1]) != npos) return line.substr(0, at);
  return line;
}

/// In quotes and cut short, for a message.
std::string excerpt(std::string_view line) {
  return describe(Setting::string(std::string(line))).substr(std::string_view("the string ").size());
}

class Parser {
 public:
  Parser(const std::string& name, IncludeStack& stack) : source_(working_source(name)), stack_(stack) {
    sections_.place(source_, 0);
  }

  Setting parse(std::string_view text) && {
    while (!text.empty()) {
      const std::size_t end = std::min(text.find('\n'), text.size());
      ++line_;
      take(expand(text.substr(0, end), where()));
      text.remove_prefix(std::min(end + 1, text.size()));
    }
    close_value();
    return std::move(sections_);
  }

 private:
  Location where() const { return {source_->name, line_}; }

  void take(std::string_view line) {
    const std::string_view content = trim(without_comment(line));
    if (content.empty()) {
      if (trim(line).empty() && !key_.empty()) value_ += '\n';
      return;
    }
    const std::size_t indent = line.find_first_not_of(white_space);
    if (!key_.empty() && indent > indent_) {
      value_.append("\n").append(content);
      return;
    }
    close_value();
    indent_ = indent;
    if (indent == 0 && lower_case(content.substr(0, 8)) == "%include") return include(content);
    if (const std::size_t end = content.rfind(']'); content[0] == '[' && end != npos && end > 1)
      return open_section(std::string(content.substr(1, end - 1)), Setting().place(source_, line_));
    open_value(content);
  }

  void open_section(const std::string& name, const Setting& place) {
    section_ = name;
    if (!sections_.find(name)) sections_.set(name, Setting()).place_like(place);
    count_entry();
  }

  void open_value(std::string_view content) {
    const std::size_t split = content.find_first_of("=:");
    if (split == npos && content[0] == '[')
      throw InputError(where(), excerpt(content) + " is not a whole [section]");
    if (split == npos || split == 0)
      throw InputError(where(), excerpt(content) +
                                    " is neither 'key = value' nor a [section]; a value that goes on "
                                    "over several lines must be indented");
    if (section_.empty()) throw InputError(where(), excerpt(content) + " comes before the first [section]");
    key_ = lower_case(trim(content.substr(0, split)));
    value_ = trim(content.substr(split + 1));
    key_line_ = line_;
    count_entry();
  }

  void close_value() {
    if (key_.empty()) return;
    value_.erase(value_.find_last_not_of(white_space) + 1);
    sections_.table(section_).set(std::exchange(key_, {}), Setting::string(value_)).place(source_, key_line_);
  }

  void count_entry() {
    if (++entries_ > limits::values)
      throw InputError(where(), fmt::format("the file has more values than the limit of {}", limits::values));
  }

  void include(std::string_view content) {
    const std::vector<std::string> words = split_words(content, " \t\"'");
    if (words.size() != 2) throw InputError(where(), "%include takes one file name, without spaces");
    const Setting other = Parser(words[1], stack_).parse(stack_.enter(words[1], where()));
    stack_.leave();
    std::string last;  // as if the file were written out again, which puts DEFAULT first
    for (const Setting& section : other.children()) {
      open_section(section.key(), section);
      for (const Setting& entry : section.children()) sections_.table(section_).set(entry.key(), entry);
      if (section.key() != defaults) last = section.key();
    }
    if (!last.empty()) section_ = last;
  }

  std::shared_ptr<const Source> source_;
  IncludeStack& stack_;
  Setting sections_;
  std::string section_, key_, value_;
  std::size_t indent_ = 0, entries_ = 0;
  int line_ = 0, key_line_ = 0;
};

/// Fills in the %(name)s of one section. Each value is worked out once, however often it is named.
class Interpolation {
 public:
  explicit Interpolation(const Setting& entries) : entries_(entries) {}

  const std::string& value(const Setting& entry, int depth = 0) {
    constexpr int deepest = 10;
    if (const auto known = done_.find(&entry); known != done_.end()) return known->second;
    std::string result;
    for (std::string_view rest = entry.as_string(); !rest.empty();) {
      const std::size_t plain = std::min(rest.find('%'), rest.size());
      std::string_view piece = rest.substr(0, plain);
      std::size_t used = plain;
      if (rest.starts_with("%%")) {
        piece = "%";
        used = 2;
      } else if (plain == 0) {
        if (depth >= deepest)
          throw InputError(entry.where(),
                           "'" + entry.key() + "' refers to itself through %(...)s, or nests too deep");
        piece = value(target(entry, rest), depth + 1);
        used = rest.find(')') + 2;
      }
      if ((bytes_ += piece.size()) > limits::file_bytes)
        throw InputError(entry.where(),
                         "%(...)s makes '" + entry.key() + "' larger than the limit on a file's size");
      result += piece;
      rest.remove_prefix(used);
    }
    return done_.emplace(&entry, std::move(result)).first->second;
  }

 private:
  const Setting& target(const Setting& entry, std::string_view reference) const {
    const std::size_t end = reference.find(')');
    if (!reference.starts_with("%(") || end == npos || !reference.substr(end).starts_with(")s"))
      throw InputError(entry.where(), "a % in '" + entry.key() + "' must be doubled, or be part of %(name)s");
    const std::string name = lower_case(reference.substr(2, end - 2));
    if (const Setting* found = entries_.find(name)) return *found;
    throw InputError(entry.where(),
                     fmt::format("'{}' uses %({})s, which is neither in its section nor in [DEFAULT]{}",
                                 entry.key(), name, nearest_hint(name, entries_.keys())));
  }

  const Setting& entries_;
  std::map<const Setting*, std::string> done_;
  std::size_t bytes_ = 0;
};

}  // namespace

Ini Ini::read(const fs::path& file, const Location& named_at) {
  std::error_code ignored;
  const fs::path beside = fs::path(named_at.file).parent_path() / file;
  if (!fs::exists(file, ignored) && fs::exists(beside, ignored))
    throw InputError(named_at,
                     fmt::format("there is no file {}, but there is {}: an ini file's paths start from the "
                                 "working directory",
                                 file.string(), beside.string()));
  IncludeStack stack;
  Ini ini;
  ini.raw_ = Parser(file.string(), stack).parse(stack.enter(file, named_at));
  return ini;
}

Ini Ini::parse(std::string_view text, const std::string& name) {
  IncludeStack stack;
  Ini ini;
  ini.raw_ = Parser(name, stack).parse(text);
  return ini;
}

void Ini::assign(std::string_view assignment, const std::string& flag) {
  const std::size_t dot = assignment.find('.'), equals = assignment.find('=');
  if (equals == npos || dot == 0 || dot == npos || dot + 1 >= equals)
    throw InputError(fmt::format("{} {}: this must be SECTION.KEY=VALUE", flag, assignment));
  const auto source = working_source(fmt::format("{} {}", flag, assignment.substr(0, equals)));
  raw_.set_path({std::string(trim(assignment.substr(0, dot))),
                 lower_case(trim(assignment.substr(dot + 1, equals - dot - 1)))},
                Setting::string(std::string(trim(assignment.substr(equals + 1)))).place(source, 0));
}

std::vector<std::string> Ini::sections() const {
  std::vector<std::string> names = raw_.keys();
  std::erase(names, defaults);
  return names;
}

std::vector<std::string> Ini::dotted_keys() const {
  std::vector<std::string> keys;
  for (const Setting& section : raw_.children())
    for (const Setting& entry : section.children())
      keys.push_back(lower_case(section.key()) + "." + entry.key());
  return keys;
}

Setting Ini::section(const std::string& name) const {
  const Setting* own = raw_.find(name);
  Setting entries, result = Setting().place_like(own ? *own : raw_);
  if (const Setting* shared = raw_.find(defaults))
    for (const Setting& entry : shared->children()) entries.set(entry.key(), entry).set_offered(true);
  if (own)
    for (const Setting& entry : own->children()) entries.set(entry.key(), entry);

  Interpolation interpolation(entries);
  for (const Setting& entry : entries.children()) {
    try {
      result.set(entry.key(), Setting::string(interpolation.value(entry)))
          .place_like(entry)
          .set_offered(entry.offered());
    } catch (const InputError&) {
      if (!entry.offered()) throw;  // a default may be meant for other sections, which have the names it uses
    }
  }
  return result;
}

std::string Ini::text() const {
  std::string text;
  for (const Setting& section : raw_.children()) {
    text += "[" + section.key() + "]\n";
    for (const Setting& entry : section.children())
      text += entry.key() + " = " + join(split_words(entry.as_string(), "\n"), " ") + "\n";
    text += "\n";
  }
  return text;
}

}  // namespace ergode::core
