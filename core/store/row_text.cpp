// With fmt or std::to_chars for every number, writing rows is a third of a cheap model's whole run. So the
// usual numbers, from 10^-4 to 10^15, are converted here, several at a time and with few branches.
#include "store/row_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace ergode::core {
namespace {

static_assert(std::endian::native == std::endian::little);

template <std::size_t count>
constexpr std::array<std::uint64_t, count> powers_of(std::uint64_t base) {
  std::array<std::uint64_t, count> powers{1};
  for (std::size_t i = 1; i < count; ++i) powers[i] = base * powers[i - 1];
  return powers;
}
constexpr auto fives = powers_of<21>(5);
constexpr auto tens = powers_of<17>(10);

constexpr std::uint64_t hidden_bit = std::uint64_t{1} << 52;

/// The neighbours of a power of two are not equally far from it, which `shortest_decimal` assumes.
inline bool is_usual(double size) {
  return size >= 1e-4 && size < 1e15 && std::bit_cast<std::uint64_t>(size) % hidden_bit != 0;
}

struct Decimal {
  std::uint64_t digits;
  int places;
};

/// The nearest of the shortest decimals that read back as `size`, but for trailing zeros. As in Giulietti's
/// Schubfach, the places are so many that neighbouring doubles are 1 to 10 units apart: then at most one
/// multiple of ten will do, and else the nearest unit does. For a usual number the arithmetic is exact.
inline Decimal shortest_decimal(double size) {
  const auto bits = std::bit_cast<std::uint64_t>(size);
  const int halvings = 1075 - static_cast<int>(bits >> 52);
  const int places = (halvings * 78'913 >> 18) + 1;  // 78,913 / 2^18 is log10(2)
  // With 60 bits after the point, the last digit and all that follows it fit in one word.
  constexpr int point = 60;
  constexpr std::uint64_t unit = std::uint64_t{1} << point;
  const std::uint64_t gap = fives[places] << (point + places - halvings);
  const __uint128_t scaled = __uint128_t{bits % hidden_bit + hidden_bit} * gap;
  const auto digits = static_cast<std::uint64_t>(scaled >> point);
  const std::uint64_t rest = static_cast<std::uint64_t>(scaled) % unit, last = digits % 10;
  const std::uint64_t down = last * unit + rest;
  const std::uint64_t falls = down<gap / 2, rises = down> 10 * unit - gap / 2;
  const std::uint64_t nearest = last + (rest + digits % 2 > unit / 2);
  return {digits - last + 10 * rises + (nearest & ((falls | rises) - 1)), places};
}

/// What follows the point: `leading` places, all zeros but the last, and then sixteen more.
struct Fraction {
  int leading;
  std::uint32_t last_leading;
  std::array<std::uint32_t, 4> quads;  // of digits
};

inline Fraction fraction_of(Decimal decimal, std::uint64_t whole) {
  const int places = std::min(decimal.places, 16);  // with more, `whole` is 0
  const std::uint64_t digits = (decimal.digits - whole * tens[places]) * tens[16 - places];
  const auto top = static_cast<std::uint32_t>(digits / tens[8]);
  const auto low = static_cast<std::uint32_t>(digits - top * tens[8]);
  const std::uint32_t high = top % 100'000'000;
  return {
      decimal.places - places, top / 100'000'000, {high / 10'000, high % 10'000, low / 10'000, low % 10'000}};
}

inline char* write_fraction(char* out, const Fraction& fraction) {
  using Quads = std::uint32_t __attribute__((vector_size(16)));
  using Pairs = std::uint16_t __attribute__((vector_size(16)));
  const auto quads = std::bit_cast<Quads>(fraction.quads);
  const Quads hundreds = quads * 5'243 >> 19;
  const auto pairs = std::bit_cast<Pairs>(hundreds | (quads - 100 * hundreds) << 16);
  const Pairs firsts = pairs / 10, digits = firsts | (pairs - 10 * firsts) << 8, text = digits + 0x3030;
  std::copy_n("00000000", 8, out);
  out[fraction.leading] = static_cast<char>('0' + fraction.last_leading);
  *out = '.';
  out += 1 + fraction.leading;
  std::memcpy(out, &text, sizeof text);
  const auto [high, low] = std::bit_cast<std::array<std::uint64_t, 2>>(digits);
  const int trailing_zeros = (low != 0 ? std::countl_zero(low) : 64 + std::countl_zero(high)) / 8;
  return out + 16 - trailing_zeros;
}

inline char* write_whole(char* out, double value, std::uint64_t whole) {
  *out = '-';
  out += std::signbit(value) ? 1 : 0;
  if (whole >= 100) return std::to_chars(out, out + 16, whole).ptr;
  *out = static_cast<char>('0' + whole / 10);
  out += whole >= 10 ? 1 : 0;
  *out = static_cast<char>('0' + whole % 10);
  return out + 1;
}

inline std::uint64_t whole_part(double size) { return static_cast<std::int64_t>(size); }

inline bool is_whole(double size) { return size < 1e15 && std::trunc(size) == size; }

char* write_unusual(char* out, double value) {
  if (std::isnan(value)) return std::copy_n("nan", 3, out);  // never "-nan"
  return fmt::format_to(out, "{}", value);
}

/// Follows each with a space. A number's steps each wait for the last, so each step is taken for many.
char* write_numbers(char* out, std::span<const double> values) {
  constexpr std::size_t at_once = 16;
  std::array<double, at_once> sizes;
  std::array<Decimal, at_once> decimals;
  std::array<Fraction, at_once> fractions;
  for (std::size_t first = 0; first < values.size(); first += at_once) {
    const std::span<const double> some = values.subspan(first, std::min(at_once, values.size() - first));
    for (std::size_t i = 0; i < some.size(); ++i) {
      sizes[i] = is_usual(std::abs(some[i])) ? std::abs(some[i]) : 3;
      decimals[i] = shortest_decimal(sizes[i]);
    }
    for (std::size_t i = 0; i < some.size(); ++i)
      fractions[i] = fraction_of(decimals[i], whole_part(sizes[i]));
    for (std::size_t i = 0; i < some.size(); ++i) {
      const double size = std::abs(some[i]);
      if (is_whole(size)) {
        out = write_whole(out, some[i], whole_part(size));
      } else if (size == sizes[i]) {
        out = write_fraction(write_whole(out, some[i], whole_part(size)), fractions[i]);
      } else {
        out = write_unusual(out, some[i]);
      }
      *out++ = ' ';
    }
  }
  return out;
}

}  // namespace

char* write_number(char* out, double value) {
  const double size = std::abs(value);
  if (is_whole(size)) return write_whole(out, value, whole_part(size));
  if (!is_usual(size)) return write_unusual(out, value);
  const std::uint64_t whole = whole_part(size);
  return write_fraction(write_whole(out, value, whole), fraction_of(shortest_decimal(size), whole));
}

char* write_row(char* out, double weight, std::span<const double> point, std::span<const double> statistics) {
  out = write_number(out, weight);
  *out++ = ' ';
  out = write_number(out, 0 - (point[point.size() - 2] + point.back()));
  *out++ = ' ';
  out = write_numbers(write_numbers(out, point), statistics);
  out[-1] = '\n';
  return out;
}

}  // namespace ergode::core
