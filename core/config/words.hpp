// Cutting up the loose text of flags, ini files and schemas.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ergode::core {

inline constexpr std::string_view white_space = " \t\n\r\f\v";

std::string_view trim(std::string_view text);

/// The pieces between separators, without the empty ones.
std::vector<std::string> split_words(std::string_view text, std::string_view separators = white_space);

/// t, true, y, yes, on, 1 and their opposites, in any letter case.
std::optional<bool> boolean_word(std::string_view word);

}  // namespace ergode::core
