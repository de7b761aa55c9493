// A box with two axes, and marks placed by their values.
#pragma once

#include <limits>
#include <string>
#include <vector>

#include "report/svg.hpp"

namespace ergode::core::report {

struct Range {
  double low = std::numeric_limits<double>::infinity(), high = -std::numeric_limits<double>::infinity();

  double width() const { return high - low; }
  bool holds(double value) const { return value >= low && value <= high; }
  /// Passes over what is not finite.
  void include(double value);
  /// Wider by `share` at each end, and never empty.
  Range padded(double share) const;
};

struct Tick {
  double value = 0;
  std::string text;
};

/// At most `most` round values, clear of the ends by `margin` of the width.
std::vector<Tick> round_ticks(const Range& range, int most, double margin = 0);

class Chart {
 public:
  Chart(Svg& svg, const Box& box, const Range& x, const Range& y) : svg_(svg), box_(box), x_(x), y_(y) {}

  /// What is outside the ranges lands on the frame.
  Point place(Point value) const;
  std::vector<Point> place(std::vector<Point> values) const;

  void frame(std::string_view hover = "") const;
  /// With a `size` of 0, marks alone.
  void x_ticks(const std::vector<Tick>& ticks, double size, bool slanted = false) const;
  void y_ticks(const std::vector<Tick>& ticks, double size) const;
  /// The frame, with round ticks and labels. The box needs `left_margin` and `bottom_margin` round it.
  void axes(const Text& x_label, const Text& y_label) const;

  void line(const std::vector<Point>& values, const char* stroke, double width = 1,
            std::string_view more = "") const;
  void dashed_level(double y, const char* stroke = faint_ink) const;
  /// Bars of equal width across the x range.
  void bars(const std::vector<double>& heights, const char* fill) const;

  static constexpr double left_margin = 72, bottom_margin = 42;

 private:
  Svg& svg_;
  Box box_;
  Range x_, y_;
};

/// The inside of a picture that holds one chart.
inline Box plot_area(double width, double height) {
  return {Chart::left_margin, 10, width - Chart::left_margin - 18, height - 10 - Chart::bottom_margin};
}

}  // namespace ergode::core::report
