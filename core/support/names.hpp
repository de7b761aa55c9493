// Comparing names as people type them.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ergode::core {

constexpr char lower_case(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c; }

std::string lower_case(std::string_view text);

/// The candidate that takes the fewest edits to reach from `name`; empty if there is none.
std::string nearest(std::string_view name, const std::vector<std::string>& candidates);

/// "; the nearest is 'x'", to end a message about an unknown name; empty without candidates.
std::string nearest_hint(std::string_view name, const std::vector<std::string>& candidates);

/// Whether the two differ by no more than letter case and a slip of the hand, or two in a long name.
bool resembles(std::string_view name, std::string_view other);

std::string join(const std::vector<std::string>& parts, std::string_view separator = ", ");

}  // namespace ergode::core
