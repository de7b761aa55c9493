#include "cosmosis/ini_section.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "config/words.hpp"
#include "support/names.hpp"

namespace ergode::core {

const Setting& IniSection::place(const std::string& key) const {
  return has(key) ? *entries_.find(key) : entries_;
}

void IniSection::refuse(const std::string& key, const std::string& wanted) const {
  throw InputError(place(key).where(), fmt::format("[{}] {} must be {}, but is '{}'", name_, key, wanted,
                                                   place(key).as_string()));
}

std::optional<Setting> IniSection::text(const std::string& key) {
  asked_.insert(key);
  if (!has(key) || trim(place(key).as_string()).empty()) return std::nullopt;
  const Setting guess = guess_type(place(key));  // which takes off any quotes
  const std::string value(trim(guess.is_string() ? guess.as_string() : guess.spelling()));
  if (value.empty()) return std::nullopt;
  const auto is_setting = [](const std::string& word) {
    std::error_code ignored;
    return word.find('=') != std::string::npos && !std::filesystem::exists(word, ignored);
  };
  const std::string continued = value.substr(std::min(value.find('\n'), value.size()));
  if (!key.ends_with("_script") && std::ranges::any_of(split_words(continued), is_setting))
    throw InputError(guess.where(),
                     fmt::format("[{}] {} runs on into the setting below it, as an indented line continues "
                                 "the one above; remove the indent",
                                 name_, key));
  return Setting::string(value).place_like(guess);
}

std::optional<Setting> IniSection::real(const std::string& key) {
  const std::optional<Setting> written = text(key);
  if (!written) return std::nullopt;
  std::optional<Setting> number = ini_number(written->as_string());
  if (!number || std::isnan(number->as_real())) refuse(key, "a number");
  return number->place_like(*written);
}

std::optional<Setting> IniSection::integer(const std::string& key) {
  const std::optional<Setting> written = text(key);
  if (!written) return std::nullopt;
  std::optional<Setting> number = ini_number(written->as_string());
  if (number && number->kind() == Setting::Kind::integer) return number->place_like(*written);
  if (!number || !(std::abs(number->as_real()) < 0x1p63) ||
      number->as_real() != std::trunc(number->as_real()))
    refuse(key, "an integer");
  return Setting::integer(static_cast<std::int64_t>(number->as_real())).place_like(*written);
}

std::optional<bool> IniSection::boolean(const std::string& key) {
  const std::optional<Setting> written = text(key);
  if (written && !boolean_word(written->as_string())) refuse(key, "T or F");
  return written ? boolean_word(written->as_string()) : std::nullopt;
}

std::optional<Setting> IniSection::path(const std::string& key) {
  const std::optional<Setting> written = text(key);
  if (!written) return std::nullopt;
  return Setting::string(written->as_path().string()).place_like(*written);
}

Setting IniSection::words(const std::string& key) {
  Setting list = Setting::list().place_like(place(key));
  if (const std::optional<Setting> written = text(key))
    for (std::string& word : split_words(written->as_string()))
      list.append(Setting::string(std::move(word)).place_like(list));
  return list;
}

std::optional<std::string> IniSection::no_effect(const std::string& key, const std::string& why) {
  if (!text(key) || place(key).offered()) return std::nullopt;
  return fmt::format("{}: [{}] {} has no effect: {}", place(key).where().text(), name_, key, why);
}

Setting IniSection::rest() const {
  Setting table = Setting().place_like(entries_);
  for (const Setting& entry : entries_.children())
    if (!asked_.contains(entry.key()) && !trim(entry.as_string()).empty())
      table.set(entry.key(), guess_type(entry));
  return table;
}

std::vector<std::string> IniSection::unknown_keys() const {
  std::vector<std::string> warnings;
  const Setting left = rest();
  for (const Setting& entry : left.children())
    if (!entry.offered())
      warnings.push_back(fmt::format("{}: [{}] {} has no effect: there is no such option{}",
                                     entry.where().text(), name_, entry.key(),
                                     nearest_hint(entry.key(), {asked_.begin(), asked_.end()})));
  return warnings;
}

}  // namespace ergode::core
