#include "report/chart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "support/wording.hpp"

namespace ergode::core::report {
namespace {

constexpr double tick_length = 3.5;

std::string tick_text(double value, int step_decade, double largest) {
  std::string text = "0";
  if (step_decade >= -5 && largest < 1e6) {
    text = fixed(value, std::max(0, -step_decade));
  } else if (value != 0) {
    const int decade = static_cast<int>(std::floor(std::log10(largest)));
    text = fmt::format("{}e{}", fixed(value / std::pow(10.0, decade), std::max(0, decade - step_decade)),
                       decade);
  }
  return text.starts_with('-') ? "−" + text.substr(1) : text;
}

}  // namespace

void Range::include(double value) {
  if (!(std::abs(value) < 1e300)) return;  // widths must stay finite too
  low = std::min(low, value);
  high = std::max(high, value);
}

Range Range::padded(double share) const {
  if (low > high) return {0, 1};
  const double size = std::max(std::abs(low), std::abs(high));
  const double extra = width() > 1e-13 * size + 1e-290 ? share * width() : size > 1e-290 ? 0.1 * size : 1;
  return {low - extra, high + extra};
}

std::vector<Tick> round_ticks(const Range& range, int most, double margin) {
  const double low = range.low + margin * range.width(), high = range.high - margin * range.width();
  const double largest = std::max(std::abs(low), std::abs(high));
  if (!(high - low > 1e-14 * largest + 1e-300) || !std::isfinite(high - low)) return {};
  std::vector<Tick> ticks;
  for (int decade = static_cast<int>(std::floor(std::log10((high - low) / (most + 1))));; ++decade) {
    // Steps of 3 and 4 only where a small panel would otherwise be left with one tick.
    for (const int multiple : {1, 2, 3, 4, 5}) {
      if (most > 3 && (multiple == 3 || multiple == 4)) continue;
      const double step = multiple * std::pow(10.0, decade);
      const double first = std::ceil(low / step - 1e-9), count = std::floor(high / step + 1e-9) - first + 1;
      if (count > most) continue;
      for (int k = 0; k < count; ++k) ticks.push_back({(first + k) * step, ""});
      const double top = ticks.empty() ? 0 : std::max(std::abs(ticks[0].value), std::abs(ticks.back().value));
      for (Tick& tick : ticks) tick.text = tick_text(tick.value, decade, top);
      return ticks;
    }
  }
}

Point Chart::place(Point value) const {
  const auto share = [](double v, const Range& range) {
    return std::clamp((v - range.low) / range.width(), 0.0, 1.0);
  };
  return {box_.x + box_.width * share(value.x, x_), box_.bottom() - box_.height * share(value.y, y_)};
}

std::vector<Point> Chart::place(std::vector<Point> values) const {
  for (Point& value : values) value = place(value);
  return values;
}

void Chart::frame(std::string_view hover) const {
  svg_.rectangle(box_, R"(fill="none" stroke="#555" stroke-width="0.8" pointer-events="all")", hover);
}

void Chart::x_ticks(const std::vector<Tick>& ticks, double size, bool slanted) const {
  std::string marks;
  for (const Tick& tick : ticks) {
    const double x = place({tick.value, y_.low}).x, y = box_.bottom();
    marks += path_data({{x, y}, {x, y - tick_length}});
    if (size > 0 && slanted) svg_.text({x + 0.3 * size, y + size}, tick.text, {size, "end", -45});
    if (size > 0 && !slanted) svg_.text({x, y + size + 3}, tick.text, {size});
  }
  svg_.path(marks, R"(stroke="#555" stroke-width="0.8")");
}

void Chart::y_ticks(const std::vector<Tick>& ticks, double size) const {
  std::string marks;
  for (const Tick& tick : ticks) {
    const double y = place({x_.low, tick.value}).y;
    marks += path_data({{box_.x, y}, {box_.x + tick_length, y}});
    if (size > 0) svg_.text({box_.x - 4, y + 0.35 * size}, tick.text, {size, "end"});
  }
  svg_.path(marks, R"(stroke="#555" stroke-width="0.8")");
}

void Chart::axes(const Text& x_label, const Text& y_label) const {
  frame();
  x_ticks(round_ticks(x_, std::max(4, static_cast<int>(box_.width / 64))), 11);
  y_ticks(round_ticks(y_, std::max(4, static_cast<int>(box_.height / 32))), 11);
  svg_.text({box_.x + box_.width / 2, box_.bottom() + 33}, x_label, {.size = 13, .room = box_.width});
  svg_.text({box_.x - left_margin + 15, box_.y + box_.height / 2}, y_label,
            {.size = 13, .angle = -90, .room = box_.height + 16});
}

void Chart::line(const std::vector<Point>& values, const char* stroke, double width,
                 std::string_view more) const {
  svg_.line(place(values), stroke, width, more);
}

void Chart::dashed_level(double y, const char* stroke) const {
  line({{x_.low, y}, {x_.high, y}}, stroke, 1, R"(stroke-dasharray="4 3")");
}

void Chart::bars(const std::vector<double>& heights, const char* fill) const {
  const double step = x_.width() / static_cast<double>(heights.size());
  std::vector<Point> outline{{x_.low, 0}};
  for (std::size_t i = 0; i < heights.size(); ++i)
    for (const std::size_t side : {i, i + 1})
      outline.push_back({x_.low + step * static_cast<double>(side), std::isnan(heights[i]) ? 0 : heights[i]});
  outline.push_back({x_.high, 0});
  svg_.path(path_data(place(outline)), fmt::format(R"(fill="{}" fill-opacity="0.75")", fill));
}

}  // namespace ergode::core::report
