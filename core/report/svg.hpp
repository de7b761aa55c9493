// Just enough SVG for charts. Styles are attributes, so a picture looks the same in a page and on its own.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ergode::core::report {

/// Any bytes as text for HTML or XML, also inside an attribute.
std::string escape(std::string_view text);

/// At most `most` characters, the last an ellipsis if some were dropped.
std::string shorten(std::string_view text, std::size_t most);

/// Colours that people with any common colour blindness can tell apart (Okabe and Ito's). They repeat.
const char* colour(std::size_t index);
inline constexpr const char *ink = "#222", *faint_ink = "#999", *alarm_ink = "#c0152f";

struct Point {
  double x = 0, y = 0;
};

struct Box {
  double x = 0, y = 0, width = 0, height = 0;

  double right() const { return x + width; }
  double bottom() const { return y + height; }
};

/// A piece of a line of text.
struct TextRun {
  std::string text;
  bool italic = false;
  int depth = 0;    ///< of sub- and superscripts
  double rise = 0;  ///< in units of the font size
};

struct Text {
  Text() = default;
  Text(std::string plain) : runs{{std::move(plain)}} {}
  Text(const char* plain) : runs{{plain}} {}

  std::string plain() const;
  std::string html() const;
  /// Roughly, in units of the font size.
  double width() const;

  std::vector<TextRun> runs;
  bool mathematical = false;
};

struct TextStyle {
  double size = 12;
  const char* anchor = "middle";
  double angle = 0;
  double room = 0;  ///< if set, the text is shrunk or cut to this width
  const char* colour = ink;
};

class Svg {
 public:
  Svg(double width, double height) : width_(width), height_(height) {}

  /// `at` is on the baseline.
  void text(Point at, const Text& text, const TextStyle& style = {});
  /// `hover` shows when the pointer rests on it.
  void rectangle(const Box& box, std::string_view attributes, std::string_view hover = "");
  void dot(Point at, double radius, const char* fill);
  void path(std::string_view data, std::string_view attributes);
  void line(const std::vector<Point>& points, const char* stroke, double width = 1,
            std::string_view more = "");
  /// A coloured mark and a name for each entry, one under the other.
  void legend(Point at, const std::vector<std::string>& names, double size, double room);

  /// `description` is for those who cannot see it.
  std::string finish(std::string_view description) const;

 private:
  double width_, height_;
  std::string body_;
};

/// Path data through the finite points. One nearer than `least_step` to the one before is dropped.
std::string path_data(const std::vector<Point>& points, double least_step = 0);

}  // namespace ergode::core::report
