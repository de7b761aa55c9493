#include "support/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "support/names.hpp"

namespace ergode::core {
namespace {

int decade(double value) { return static_cast<int>(std::floor(std::log10(std::abs(value)))); }

std::size_t width_of(std::string_view text) {
  return std::ranges::count_if(text, [](unsigned char c) { return (c & 0xC0) != 0x80; });
}

std::string element_text(const ergode_value& value, std::size_t i) {
  if (value.type == ERGODE_REAL) return fmt::format("{:.5g}", static_cast<const double*>(value.data)[i]);
  if (value.type == ERGODE_INTEGER) return std::to_string(static_cast<const std::int64_t*>(value.data)[i]);
  if (value.type == ERGODE_BOOLEAN) return static_cast<const std::uint8_t*>(value.data)[i] ? "yes" : "no";
  return value.type == ERGODE_STRING ? static_cast<const char* const*>(value.data)[i] : "";
}

}  // namespace

std::string round_to_error(double value, double error) {
  if (std::isnan(value)) return "-";
  if (!std::isfinite(value) || !std::isfinite(error) || error <= 1e-15 * std::abs(value))
    return fmt::format("{:.6g}", value);
  const int last = decade(error) - 1, first = decade(std::max(std::abs(value), error));
  if (first < -4 || last > 4) return fmt::format("{:.{}e}", value, first - last);
  return fixed(value, std::max(0, -last));
}

std::string with_error(double value, double error) {
  return round_to_error(value, error) + (std::isnan(error) ? "" : " ± " + round_to_error(error, error));
}

std::string fixed(double value, int decimals) {
  if (std::isnan(value)) return "-";
  if (std::abs(value) >= 1e15) return fmt::format("{:.3g}", value);
  const std::string text = fmt::format("{:.{}f}", value, decimals);
  return text.starts_with('-') && text.find_first_not_of("-0.") == std::string::npos ? text.substr(1) : text;
}

std::string with_commas(std::uint64_t count) {
  return count < 1000 ? std::to_string(count)
                      : fmt::format("{},{:03}", with_commas(count / 1000), count % 1000);
}

std::string count_of(std::uint64_t count, const std::string& noun) {
  return with_commas(count) + " " + noun + (count == 1 ? "" : "s");
}

std::string duration_text(double seconds) {
  const auto short_form = [](double value) { return fixed(value, value < 9.95 ? 1 : 0); };
  if (!std::isfinite(seconds)) return "-";
  if (seconds < 999.5e-9) return short_form(seconds * 1e9) + " ns";
  if (seconds < 999.5e-6) return short_form(seconds * 1e6) + " µs";
  if (seconds < 999.5e-3) return short_form(seconds * 1e3) + " ms";
  if (seconds < 120) return short_form(seconds) + " s";
  const double minutes = std::round(seconds / 60);
  if (minutes < 60) return fixed(minutes, 0) + " min";
  return fixed(std::floor(minutes / 60), 0) + " h " + fixed(std::fmod(minutes, 60), 0) + " min";
}

std::string value_text(const Value& value) {
  constexpr std::size_t most_elements = 8;
  const ergode_value& view = value.view();
  if (view.rank > 1 || view.count > most_elements || view.type == ERGODE_COMPLEX) return "";
  std::vector<std::string> elements;
  for (std::size_t i = 0; i < view.count; ++i) elements.push_back(element_text(view, i));
  return join(elements);
}

std::string printable(std::string_view text) {
  std::string safe(text);
  std::ranges::replace_if(
      safe, [](unsigned char c) { return c < ' ' || c == 0x7F; }, ' ');
  return safe;
}

std::string aligned(const TextRows& rows) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t c = 0; c < row.size(); ++c) widths[c] = std::max(widths[c], width_of(row[c]));
  }
  std::string text;
  for (const auto& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c) {
      const std::string cell = printable(row[c]), gap(widths[c] - width_of(cell), ' ');
      text += c == 0 ? cell + gap : "  " + gap + cell;
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

}  // namespace ergode::core
