#include "results/row_text.hpp"

#include <fmt/compile.h>

#include <cmath>
#include <cstring>

namespace ergode::core {

char* write_number(char* out, double value) {
  if (std::isnan(value)) return static_cast<char*>(std::memcpy(out, "nan", 3)) + 3;  // never "-nan"
  return fmt::format_to(out, FMT_COMPILE("{}"), value);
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
