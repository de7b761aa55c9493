#include "support/names.hpp"

#include <algorithm>
#include <ergode/nearest_name.hpp>

namespace ergode::core {

std::string lower_case(std::string_view text) { return detail::lower_case(text); }

std::string nearest(std::string_view name, const std::vector<std::string>& candidates) {
  return nearest_name(name, candidates);
}

std::string nearest_hint(std::string_view name, const std::vector<std::string>& candidates) {
  return candidates.empty() ? "" : "; the nearest is '" + nearest(name, candidates) + "'";
}

bool resembles(std::string_view name, std::string_view other) {
  const std::size_t length = std::max(name.size(), other.size());
  const std::size_t slips = length < 3 ? 0 : length < 8 ? 1 : 2;
  constexpr std::size_t longest = 200;  // keeps an absurd name from costing quadratic time
  return length <= longest && detail::edit_distance(lower_case(name), lower_case(other)) <= slips;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) {
    if (&part != parts.data()) text += separator;
    text += part;
  }
  return text;
}

}  // namespace ergode::core
