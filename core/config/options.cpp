#include "config/options.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "config/toml.hpp"
#include "config/words.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

constexpr std::uint32_t list_flags = ERGODE_OPTION_LIST | ERGODE_OPTION_PER_PARAMETER;

std::string type_name(const ergode_option& option) {
  static const std::array<std::string, 6> names = {"value",   "real",   "integer",
                                                   "boolean", "string", "complex number"};
  return option.flags & ERGODE_OPTION_PATH ? "path" : names[option.type < names.size() ? option.type : 0];
}

/// "> 0", "in [0, 1)" and so on; empty if any number will do.
std::string range_text(const ergode_option& option) {
  const bool above = option.flags & ERGODE_OPTION_ABOVE, below = option.flags & ERGODE_OPTION_BELOW;
  const bool floor = above || (option.flags & ERGODE_OPTION_MINIMUM);
  const bool ceiling = below || (option.flags & ERGODE_OPTION_MAXIMUM);
  if (floor && ceiling)
    return fmt::format("in {}{}, {}{}", above ? '(' : '[', option.minimum, option.maximum, below ? ')' : ']');
  if (floor) return fmt::format("{} {}", above ? ">" : ">=", option.minimum);
  return ceiling ? fmt::format("{} {}", below ? "<" : "<=", option.maximum) : "";
}

bool in_range(const ergode_option& option, double x) {
  const auto has = [&](std::uint32_t flag) { return (option.flags & flag) != 0; };
  return !(has(ERGODE_OPTION_MINIMUM) && x < option.minimum) &&
         !(has(ERGODE_OPTION_ABOVE) && x <= option.minimum) &&
         !(has(ERGODE_OPTION_MAXIMUM) && x > option.maximum) &&
         !(has(ERGODE_OPTION_BELOW) && x >= option.maximum);
}

/// The node as a scalar of `type`, if it can serve as one.
std::optional<Setting> coerce(const Setting& node, ergode_type type) {
  using Kind = Setting::Kind;
  switch (type) {
    case ERGODE_REAL:
      if (node.is_number() && !std::isnan(node.as_real())) return Setting::real(node.as_real());
      break;
    case ERGODE_INTEGER:
      if (node.kind() == Kind::integer) return node;
      if (node.is_number() && node.as_real() == std::trunc(node.as_real()) &&
          std::abs(node.as_real()) < 0x1p63)
        return Setting::integer(static_cast<std::int64_t>(node.as_real()));  // such as 1e6
      break;
    case ERGODE_BOOLEAN:
      if (node.kind() == Kind::boolean) return node;
      if (const auto truth = boolean_word(node.spelling())) return Setting::boolean(*truth);
      break;
    case ERGODE_STRING:
      if (node.is_string()) return node;
      if (!node.spelling().empty()) return Setting::string(node.spelling());
      break;
    default:
      if (node.is_table() && node.as_value().view().type == ERGODE_COMPLEX) return node;
      if (node.is_number()) {
        Setting complex;
        complex.set("re", node);
        complex.set("im", Setting::real(0));
        return complex;
      }
  }
  return std::nullopt;
}

Setting check_scalar(const Setting& node, const ergode_option& option, const std::string& subject) {
  std::optional<Setting> value = coerce(node, option.type);
  if (!value) {
    const std::string wanted = option.type == ERGODE_BOOLEAN   ? "true or false"
                               : option.type == ERGODE_REAL    ? "a real number"
                               : option.type == ERGODE_INTEGER ? "an integer"
                                                               : "a " + type_name(option);
    throw InputError(node.where(), subject + " must be " + wanted + ", but is " + describe(node));
  }
  value->place_like(node);
  if (value->is_number() && !in_range(option, value->as_real()))
    throw InputError(node.where(),
                     subject + " must be " + range_text(option) + ", but is " + to_inline_toml(node));
  if (value->is_string() && option.choices) {
    const std::vector<std::string> choices = split_words(option.choices);
    if (std::ranges::find(choices, value->as_string()) == choices.end())
      throw InputError(node.where(), subject + " must be one of " + join(choices) + ", but is " +
                                         to_inline_toml(*value) + nearest_hint(value->as_string(), choices));
  }
  if (value->is_string() && (option.flags & ERGODE_OPTION_PATH)) {
    if (!value->as_string().empty()) return Setting::string(value->as_path().string()).place_like(node);
    if (option.flags & ERGODE_OPTION_REQUIRED)
      throw InputError(node.where(), subject + " must name a file, but is empty");
  }
  return *value;
}

/// The node in the option's type and shape.
Setting check(const Setting& node, const ergode_option& option, const OptionRules& rules) {
  const std::string subject = fmt::format("'{}' of {}", option.name, rules.owner);
  if (option.type == ERGODE_ABSENT) return node;
  if (!(option.flags & list_flags)) return check_scalar(node, option, subject);

  std::vector<Setting> items;
  if (node.is_list()) {
    for (const Setting& item : node.children()) items.push_back(check_scalar(item, option, subject));
  } else if (option.type == ERGODE_STRING && !node.spelling().empty() &&
             (!node.is_string() || node.as_string() == node.spelling())) {  // an ini file's list of words
    for (std::string& word : split_words(node.spelling()))
      items.push_back(check_scalar(Setting::string(std::move(word)).place_like(node), option, subject));
  } else {
    items.push_back(check_scalar(node, option, subject));
  }
  if (option.flags & ERGODE_OPTION_PER_PARAMETER) {
    if (items.size() == 1) items.resize(rules.dimension, Setting(items[0]));
    if (items.size() != rules.dimension)
      throw InputError(node.where(),
                       fmt::format("{} must be one value, or one for each of the {} parameters, but has {}",
                                   subject, rules.dimension, items.size()));
  }
  return Setting::list(std::move(items)).place_like(node);
}

Setting default_value(const ergode_option& option, const Setting& table, const OptionRules& rules) {
  const std::optional<Setting> value = parse_toml_value(option.fallback, nullptr);
  if (!value)
    throw InputError(table.where(), fmt::format("{} gives '{}' the default {}, which is not a TOML value",
                                                rules.owner, option.name, option.fallback));
  return check(Setting(*value).place_like(table), option, rules);
}

Value to_value(const Setting& node, const std::string& name, ergode_type type) {
  Value value = Setting().set(name, node).as_value();  // named, for its messages
  if (value.view().count == 0 && type != ERGODE_ABSENT) value.reshape(type, std::array<std::size_t, 1>{0});
  return value;
}

}  // namespace

Options::Options(Setting table, Schema schema, OptionRules rules)
    : schema_(schema), rules_(std::move(rules)) {
  if (!table.is_table())
    throw InputError(table.where(),
                     "the settings of " + rules_.owner + " must be a table, but are " + describe(table));
  separate(table);
  for (const Setting& entry : table_.children()) {
    if (!declared(entry.key()) && !rules_.open) throw InputError(unknown(entry));
    names_.push_back(entry.key());
  }
  for (const ergode_option* option : schema_) {
    if (const Setting* entry = table_.find(option->name)) {
      checked_.set(option->name, check(*entry, *option, rules_));
    } else if (option->fallback) {
      checked_.set(option->name, default_value(*option, table_, rules_));
    } else if (option->flags & ERGODE_OPTION_REQUIRED) {
      throw InputError(table_.where(), fmt::format("{} needs '{}': {}", rules_.owner, option->name,
                                                   option->help ? option->help : describe_option(*option)));
    }
  }
}

void Options::separate(const Setting& table) {
  const auto add = [&](const Setting& entry) {
    std::string key = entry.key();
    for (const ergode_option* option : schema_)  // an ini file has only lower-case keys
      if (!entry.spelling().empty() && !declared(key) && lower_case(option->name) == key) key = option->name;
    if (declared(key) || rules_.open || !entry.offered()) table_.set(key, entry);
  };
  table_.place_like(table);
  for (const Setting& entry : table.children()) {
    if (!reserved(entry.key())) {
      add(entry);
    } else if (entry.key() != "options") {
      host_.set(entry.key(), entry);
    } else if (entry.is_table()) {
      std::ranges::for_each(entry.children(), add);
    } else {
      table_.set(entry.key(), entry);
    }
  }
}

const Value& Options::get(std::string_view name, ergode_type type, std::uint32_t flags) {
  const ergode_option* option = declared(name);
  if (option) {
    type = option->type;
    flags = 0;
  }
  const std::tuple request(std::string(name), type, flags);
  if (const auto known = values_.find(request); known != values_.end()) return known->second;

  std::string key(name);
  if (const Setting* lowered = table_.find(lower_case(name)); lowered && !is_set(name) && !option)
    if (!lowered->spelling().empty()) key = lowered->key();
  asked_.insert(key);
  Value value;
  if (const Setting* node = checked_.find(key); node && option) {
    value = to_value(*node, key, type);
  } else if (const Setting* entry = table_.find(key); entry) {
    const Setting converted = check(*entry, {sizeof(ergode_option), key.c_str(), type, flags}, rules_);
    value = to_value(converted, key, type);
    // A replay must find the same file from another folder, and the same type without the spelling.
    const bool guessed = !entry->spelling().empty() && (type == ERGODE_STRING || type == ERGODE_BOOLEAN);
    if ((flags & ERGODE_OPTION_PATH) || (guessed && !checked_.find(key))) checked_.set(key, converted);
  }
  return values_.emplace(request, std::move(value)).first->second;
}

Location Options::where(std::string_view name) const {
  const Setting* entry = is_set(name) ? table_.find(name) : host_.find(name);
  return entry && !entry->where().file.empty() ? entry->where() : table_.where();
}

void Options::decide(const std::string& name, const ergode_value& value) {
  Setting node;
  try {
    node = Setting::from_value(value).place_like(table_);
  } catch (const std::invalid_argument& error) {
    throw InputError(where(name), fmt::format("{} cannot set '{}': {}", rules_.owner, name, error.what()));
  }
  if (const ergode_option* option = declared(name)) {
    checked_.set(name, check(node, *option, rules_));
  } else if (!rules_.open || reserved(name)) {
    throw InputError(unknown(Setting().set(name, node)));
  } else {
    checked_.erase(name);
  }
  if (!is_set(name)) names_.push_back(name);
  table_.set(name, std::move(node));
  asked_.insert(name);
  std::erase_if(values_, [&](const auto& entry) { return std::get<0>(entry.first) == name; });
}

std::vector<std::string> Options::unasked() const {
  std::vector<std::string> messages;
  for (const std::string& name : names_)
    if (!declared(name) && !asked_.contains(name) && !table_.find(name)->offered())
      messages.push_back(unknown(*table_.find(name)));
  return messages;
}

Setting Options::resolved() const {
  Setting own = table_;
  for (const Setting& entry : checked_.children()) {
    const ergode_option* option = declared(entry.key());
    const Setting* written = table_.find(entry.key());
    const bool listed =
        written ? written->is_list() : option && option->fallback && option->fallback[0] == '[';
    const bool spread =
        option && (option->flags & ERGODE_OPTION_PER_PARAMETER) && !listed && !entry.children().empty();
    own.set(entry.key(), spread ? entry.children()[0] : entry);
  }
  Setting table = Setting(host_).place_like(table_);
  for (const Setting& entry : own.children())
    (reserved(entry.key()) && entry.key() != "options" ? table.table("options") : table)
        .set(entry.key(), entry);
  return table;
}

const ergode_option* Options::declared(std::string_view name) const {
  const auto found =
      std::ranges::find_if(schema_, [&](const ergode_option* option) { return option->name == name; });
  return found == schema_.end() ? nullptr : *found;
}

bool Options::reserved(std::string_view name) const {
  return !declared(name) && std::ranges::find(rules_.reserved, name) != rules_.reserved.end();
}

std::string Options::unknown(const Setting& entry) const {
  std::vector<std::string> valid(asked_.begin(), asked_.end());
  for (const ergode_option* option : schema_) valid.emplace_back(option->name);
  valid.insert(valid.end(), rules_.reserved.begin(), rules_.reserved.end());
  return InputError(entry.where(),
                    rules_.owner + " has no option '" + entry.key() + "'" + nearest_hint(entry.key(), valid))
      .what();
}

std::string describe_option(const ergode_option& option) {
  std::string text = option.choices ? "one of " + join(split_words(option.choices)) : type_name(option);
  if (const std::string range = range_text(option); !range.empty()) text += " " + range;
  if (option.flags & ERGODE_OPTION_PER_PARAMETER) {
    text += ", for all parameters or for each";
  } else if (option.flags & ERGODE_OPTION_LIST) {
    text += ", or a list of them";
  }
  if (option.flags & ERGODE_OPTION_REQUIRED) text += "; required";
  if (option.fallback) text += std::string("; default ") + option.fallback;
  return text;
}

}  // namespace ergode::core
