// An ini file's values have no types, so they are guessed from the text.
#include <algorithm>
#include <charconv>
#include <cstdlib>

#include "config/words.hpp"
#include "cosmosis/ini.hpp"

namespace ergode::core {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// As in 1+2j, -3j or (1+2j).
std::optional<Setting> number_or_complex(std::string_view word) {
  if (auto number = ini_number(word)) return number;
  if (word.starts_with('(') && word.ends_with(')')) word = word.substr(1, word.size() - 2);
  if (!word.ends_with('j') && !word.ends_with('J')) return std::nullopt;
  word.remove_suffix(1);
  std::size_t sign = word.find_last_of("+-");
  if (sign != word.npos && sign > 0 && (word[sign - 1] == 'e' || word[sign - 1] == 'E'))
    sign = word.find_last_of("+-", sign - 1);
  if (sign == word.npos) sign = 0;
  const auto real = sign == 0 ? Setting::real(0) : ini_number(word.substr(0, sign));
  const auto imaginary = ini_number(word.substr(sign));
  if (!real || !imaginary) return std::nullopt;
  Setting complex;
  complex.set("re", Setting::real(real->as_real()));
  complex.set("im", Setting::real(imaginary->as_real()));
  return complex;
}

Setting typed(const Setting& entry) {
  const std::string& text = entry.as_string();
  if (text.size() > 1 && (text[0] == '"' || text[0] == '\'') && text.back() == text[0])
    return Setting::string(text.substr(1, text.size() - 2));

  const std::vector<std::string> words = split_words(text);
  std::vector<Setting> numbers;
  for (const std::string& word : words) {
    std::optional<Setting> number = number_or_complex(word);
    if (!number) break;
    numbers.push_back(number->place_like(entry));
  }
  if (!words.empty() && numbers.size() == words.size())
    return numbers.size() == 1 ? numbers[0] : Setting::list(std::move(numbers));
  if (const std::optional<bool> truth = boolean_word(trim(text))) return Setting::boolean(*truth);
  return Setting::string(text);
}

}  // namespace

std::optional<Setting> ini_number(std::string_view word) {
  std::string plain;
  for (std::size_t i = 0; i < word.size(); ++i) {
    const bool between_digits =
        i > 0 && i + 1 < word.size() && is_digit(word[i - 1]) && is_digit(word[i + 1]);
    if (word[i] != '_' || !between_digits) plain += word[i];
  }
  if (plain.starts_with('+') && !plain.starts_with("+-")) plain.erase(0, 1);
  const char *begin = plain.data(), *end = begin + plain.size();

  std::int64_t integer = 0;
  if (const auto read = std::from_chars(begin, end, integer); read.ec == std::errc() && read.ptr == end)
    return Setting::integer(integer);
  double real = 0;
  const auto read = std::from_chars(begin, end, real);
  if (read.ec == std::errc::invalid_argument || read.ptr != end || plain.ends_with(')')) return std::nullopt;
  return Setting::real(read.ec == std::errc() ? real
                                              : std::strtod(begin, nullptr));  // out of range: 0 or infinity
}

Setting guess_type(const Setting& text) {
  Setting value = typed(text).place_like(text);
  value.set_spelling(text.as_string());
  value.set_offered(text.offered());
  return value;
}

}  // namespace ergode::core
