// Numbers and tables as people read them, for the terminal and the report alike.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "support/value.hpp"

namespace ergode::core {

/// `value` down to the second significant digit of `error`; "-" for NaN.
std::string round_to_error(double value, double error);
/// "0.2978 ± 0.0086"
std::string with_error(double value, double error);
/// `decimals` after the point; "-" for NaN.
std::string fixed(double value, int decimals);
/// "1,234,567"
std::string with_commas(std::uint64_t count);
/// "1 chain", "4 chains"
std::string count_of(std::uint64_t count, const std::string& noun);
/// "35 ms", "2.1 s", "3 h 20 min"
std::string duration_text(double seconds);
/// A scalar or a short list; empty for what is too long for one line.
std::string value_text(const Value& value);

/// Text from a file or a module, with control characters, which a terminal would obey, made into spaces.
std::string printable(std::string_view text);

using TextRows = std::vector<std::vector<std::string>>;

/// Lines of aligned columns: the first to the left, the others to the right.
std::string aligned(const TextRows& rows);

}  // namespace ergode::core
