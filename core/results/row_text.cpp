#include "results/row_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace ergode::core {
namespace {

/// Writes a number below 10^8 as eight digits, by splitting all its halves, then quarters, at once.
inline void write_eight_digits(char* out, std::uint64_t number) {
  const std::uint64_t halves = number / 10'000 | (number % 10'000) << 32;
  const std::uint64_t hundreds = (halves * 10'486 >> 20) & 0x7F'0000'007F;
  const std::uint64_t pairs = hundreds | (halves - 100 * hundreds) << 16;
  const std::uint64_t tens = (pairs * 103 >> 10) & 0x000F'000F'000F'000F;
  std::uint64_t text = (tens | (pairs - 10 * tens) << 8) + 0x3030'3030'3030'3030;
  if constexpr (std::endian::native == std::endian::big) text = __builtin_bswap64(text);
  std::memcpy(out, &text, sizeof text);
}

}  // namespace

// This is a fifth of a cheap model's whole run if fmt lays out the digits too, with its unpredictable
// branches.
char* write_number(char* out, double value) {
  const double size = std::abs(value);
  if (std::isnan(value)) return std::copy_n("nan", 3, out);  // never "-nan"
  if (size == 0) return std::signbit(value) ? std::copy_n("-0", 2, out) : std::copy_n("0", 1, out);
  if (size < 1e-4 || size >= 1e15) return fmt::format_to(out, "{}", value);
  *out = '-';
  out += value < 0;
  if (const auto whole = static_cast<std::int64_t>(size); static_cast<double>(whole) == size)
    return std::to_chars(out, out + 16, whole).ptr;

  // At most 17 digits, of which 1 to 20 places are after the point.
  const auto [significand, exponent] = fmt::detail::dragonbox::to_decimal(size);
  char digits[48] = "00000000";
  digits[7] = static_cast<char>('0' + significand / 10'000'000'000'000'000);
  write_eight_digits(digits + 8, significand / 100'000'000 % 100'000'000);
  write_eight_digits(digits + 16, significand % 100'000'000);
  const int places = -exponent, before = std::max(1, fmt::detail::count_digits(significand) - places);
  std::memcpy(out, digits + 24 - places - before, 16);
  out[before] = '.';
  std::memcpy(out + before + 1, digits + 24 - places, 24);
  return out + before + 1 + places;
}

char* write_row(char* out, double weight, std::span<const double> point, std::span<const double> statistics) {
  out = write_number(out, weight);
  *out++ = ' ';
  out = write_number(out, 0 - (point[point.size() - 2] + point.back()));
  for (const std::span<const double> part : {point, statistics}) {
    for (const double value : part) {
      *out++ = ' ';
      out = write_number(out, value);
    }
  }
  *out++ = '\n';
  return out;
}

}  // namespace ergode::core
