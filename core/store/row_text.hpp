// A row of a chain file as text.
#pragma once

#include <cstddef>
#include <span>

namespace ergode::core {

/// The most that write_number may touch, and one separator.
inline constexpr std::size_t number_room = 48;

/// Writes the shortest text that reads back as `value`, and returns its end.
char* write_number(char* out, double value);

/// Writes a row with its line end, and returns its end. `point` is in abi.h's layout.
char* write_row(char* out, double weight, std::span<const double> point, std::span<const double> statistics);

constexpr std::size_t row_room(std::size_t point_size, std::size_t statistics) {
  return (2 + point_size + statistics) * number_room;
}

}  // namespace ergode::core
