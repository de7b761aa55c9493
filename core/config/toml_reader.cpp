#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

#include "config/limits.hpp"
#include "config/toml.hpp"

namespace ergode::core {
namespace {

constexpr std::string_view no_break_space = "\xC2\xA0";

/// The position just past the string or comment that opens at `at`.
std::size_t end_of_literal(std::string_view text, std::size_t at) {
  const char quote = text[at];
  if (quote == '#') return std::min(text.find('\n', at), text.size());
  const std::string triple(3, quote);
  const bool multiline = text.substr(at).starts_with(triple);
  for (at += multiline ? 3 : 1; at < text.size(); ++at) {
    if (quote == '"' && text[at] == '\\') {
      ++at;
    } else if (multiline && text.substr(at).starts_with(triple)) {
      return std::min(text.find_first_not_of(quote, at), text.size());
    } else if (!multiline && (text[at] == quote || text[at] == '\n')) {
      return at + 1;
    }
  }
  return text.size();
}

/// Refuses what would exhaust the parser's stack or memory, and mends the no-break spaces of text that was
/// pasted from a web page.
std::string screen(std::string_view original, const Source& source) {
  std::string text(original);
  int depth = 0, dots = 0;
  std::size_t values = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '#' || c == '"' || c == '\'') at = end_of_literal(text, at) - 1;
    if (c == no_break_space[0] && text.compare(at, 2, no_break_space) == 0) text.replace(at, 2, "  ");
    if (c == '[' || c == '{') ++depth;
    if (c == ']' || c == '}') depth = std::max(depth - 1, 0);
    if (c == '.') ++dots;
    if (c == '\n' || c == '=' || c == ',') dots = 0;
    if (c == '=' || c == ',' || c == '[') ++values;
    if (depth <= limits::nesting && dots <= limits::nesting && values <= limits::values) continue;
    const Location where{source.name, 1 + static_cast<int>(std::count(text.data(), &text[at], '\n'))};
    throw InputError(where, values > limits::values
                                ? fmt::format("the file has more values than the limit of {}", limits::values)
                                : fmt::format("the nesting is deeper than the limit of {}", limits::nesting));
  }
  return text;
}

std::string_view line_of(std::string_view text, std::size_t number) {
  for (; number > 1 && text.find('\n') != std::string_view::npos; --number)
    text.remove_prefix(text.find('\n') + 1);
  return text.substr(0, text.find('\n'));
}

/// The parser's message, the line, and advice on the commonest slips.
std::string explain(const toml::parse_error& error, std::string_view text) {
  constexpr std::size_t longest_shown = 160;
  const std::string_view line = line_of(text, error.source().begin.line);
  const auto has = [](std::string_view whole, std::string_view part) {
    return whole.find(part) != whole.npos;
  };
  std::string message = "this is not valid TOML. " + std::string(error.description());
  if (has(line, "“") || has(line, "”") || has(line, "‘") || has(line, "’")) {
    message += ". Quotes must be straight, not curly";
  } else if (has(line, "−")) {
    message += ". A minus sign must be the plain hyphen";
  } else if (has(message, "escape") || has(message, "unicode scalar")) {
    message += ". Put text with backslashes in single quotes, as in '\\Omega_m'";
  } else if (has(message, "value type") || has(message, "parsing boolean")) {
    message += ". Strings need quotes, and a number needs a digit before its point";
  }
  if (!line.empty() && line.size() <= longest_shown) message += "\n    " + std::string(line);
  return message;
}

/// toml++ sorts a table's keys, so the order of the file is recovered from where each first appears.
toml::source_position first_mention(const toml::node& node) {
  toml::source_position first = node.source().begin;
  if (const toml::table* table = node.as_table())
    for (const auto& [key, child] : *table) first = std::min(first, first_mention(child));
  return first;
}

Setting convert(const toml::node& node, const std::shared_ptr<const Source>& source, bool numbered,
                int depth) {
  const int line = numbered && depth > 0 ? static_cast<int>(node.source().begin.line) : 0;
  if (depth > limits::nesting)
    throw InputError({source->name, line},
                     fmt::format("the nesting is deeper than the limit of {}", limits::nesting));
  Setting setting;
  if (const toml::table* table = node.as_table()) {
    std::multimap<toml::source_position, std::pair<std::string_view, const toml::node*>> ordered;
    for (const auto& [key, child] : *table)
      ordered.emplace(first_mention(child), std::pair(key.str(), &child));
    for (const auto& [position, entry] : ordered)
      setting.set(std::string(entry.first), convert(*entry.second, source, numbered, depth + 1));
  } else if (const toml::array* array = node.as_array()) {
    setting = Setting::list();
    for (const toml::node& item : *array) setting.append(convert(item, source, numbered, depth + 1));
  } else if (node.is_floating_point()) {
    setting = Setting::real(node.as_floating_point()->get());
  } else if (node.is_integer()) {
    setting = Setting::integer(node.as_integer()->get());
  } else if (node.is_boolean()) {
    setting = Setting::boolean(node.as_boolean()->get());
  } else if (node.is_string()) {
    setting = Setting::string(node.as_string()->get());
    if (setting.as_string().find('\0') != std::string::npos)
      throw InputError({source->name, line}, "a string may not hold a zero byte");
  } else {
    std::ostringstream moment;  // a date or a time serves as its text
    moment << toml::toml_formatter(node);
    setting = Setting::string(moment.str());
  }
  setting.place(source, line);
  return setting;
}

/// A document with exactly one key; nothing if the text is not that.
std::optional<Setting> parse_assignment(const std::string& text,
                                        const std::shared_ptr<const Source>& source) {
  try {
    const toml::table document = toml::parse(screen(text, *source));
    if (document.size() == 1) return convert(document, source, false, 0).children()[0];
  } catch (const toml::parse_error&) {
    return std::nullopt;
  }
  return std::nullopt;
}

}  // namespace

Setting parse_toml(std::string_view text, const std::shared_ptr<const Source>& source) {
  try {
    return convert(toml::parse(screen(text, *source)), source, true, 0);
  } catch (const toml::parse_error& error) {
    throw InputError({source->name, static_cast<int>(error.source().begin.line)}, explain(error, text));
  }
}

std::optional<Setting> parse_toml_value(std::string_view text, const std::shared_ptr<const Source>& source) {
  const auto known = source ? source : working_source("");
  return parse_assignment("value = " + std::string(text), known);
}

std::optional<KeyPath> parse_toml_key(std::string_view text) {
  if (text.find('\n') != std::string_view::npos) return std::nullopt;
  const auto document = parse_assignment(std::string(text) + " = 0", std::make_shared<const Source>());
  if (!document) return std::nullopt;
  KeyPath path{document->key()};
  for (const Setting* node = &*document; node->is_table() && !node->children().empty();) {
    node = node->children().data();
    path.push_back(node->key());
  }
  return path;
}

}  // namespace ergode::core
