#include "support/names.hpp"

#include <ergode/nearest_name.hpp>

namespace ergode::core {

std::string lower_case(std::string_view text) { return detail::lower_case(text); }

std::string nearest(std::string_view name, const std::vector<std::string>& candidates) {
  return nearest_name(name, candidates);
}

std::string nearest_hint(std::string_view name, const std::vector<std::string>& candidates) {
  return candidates.empty() ? "" : "; the nearest is '" + nearest(name, candidates) + "'";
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
