#include "config/words.hpp"

#include "support/names.hpp"

namespace ergode::core {

std::string_view trim(std::string_view text) {
  const std::size_t first = text.find_first_not_of(white_space);
  return first == text.npos ? "" : text.substr(first, text.find_last_not_of(white_space) - first + 1);
}

std::vector<std::string> split_words(std::string_view text, std::string_view separators) {
  std::vector<std::string> words;
  for (std::size_t at = text.find_first_not_of(separators); at != text.npos;) {
    const std::size_t end = text.find_first_of(separators, at);
    words.emplace_back(text.substr(at, end - at));
    at = text.find_first_not_of(separators, end);
  }
  return words;
}

std::optional<bool> boolean_word(std::string_view word) {
  const std::string lowered = lower_case(word);
  for (const char* yes : {"t", "true", "y", "yes", "on", "1"})
    if (lowered == yes) return true;
  for (const char* no : {"f", "false", "n", "no", "off", "0"})
    if (lowered == no) return false;
  return std::nullopt;
}

}  // namespace ergode::core
