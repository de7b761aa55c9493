#include "store/row_text.hpp"

#include <fmt/compile.h>

#include <algorithm>
#include <cmath>

namespace ergode::core {

char* write_number(char* out, double value) {
  if (std::isnan(value)) return std::copy_n("nan", 3, out);  // never "-nan"
  return fmt::format_to(out, FMT_COMPILE("{}"), value);
}

char* write_row(char* out, double weight, std::span<const double> point, std::span<const double> statistics) {
  const auto write = [&](double value) {
    out = write_number(out, value);
    *out++ = ' ';
  };
  write(weight);
  write(0 - (point[point.size() - 2] + point.back()));
  std::ranges::for_each(point, write);
  std::ranges::for_each(statistics, write);
  out[-1] = '\n';
  return out;
}

}  // namespace ergode::core
