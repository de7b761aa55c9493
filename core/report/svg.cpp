#include "report/svg.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "support/text_file.hpp"
#include "support/wording.hpp"

namespace ergode::core::report {
namespace {

constexpr double character_width = 0.58, smallest_font = 9;

bool begins_character(char byte) { return (byte & 0xC0) != 0x80; }

double script_scale(int depth) { return depth == 0 ? 1 : depth == 1 ? 0.72 : 0.55; }

double tenths(double value) { return std::round(10 * value) / 10 + 0.0; }

std::string svg_runs(const Text& text, double size) {
  if (!text.mathematical) return escape(text.plain());
  std::string markup;
  double rise = 0;
  for (const TextRun& run : text.runs) {
    markup += "<tspan";
    if (run.italic) markup += R"( font-style="italic")";
    if (run.depth > 0) markup += fmt::format(R"( font-size="{}")", tenths(size * script_scale(run.depth)));
    if (run.rise != rise) markup += fmt::format(R"( dy="{}")", tenths(size * (rise - run.rise)));
    rise = run.rise;
    markup += ">" + escape(run.text) + "</tspan>";
  }
  return markup;
}

}  // namespace

std::string escape(std::string_view text) {
  std::string valid = printable(text);
  // A file's name need not be UTF-8. The space keeps the start from being taken for a file format's mark.
  if (std::ranges::any_of(valid, [](unsigned char c) { return c >= 0x80; }))
    valid = decode_text(" " + valid, "a name").substr(1);
  std::string escaped;
  for (const char c : valid) {
    const char* const entity = c == '&'    ? "&amp;"
                               : c == '<'  ? "&lt;"
                               : c == '>'  ? "&gt;"
                               : c == '"'  ? "&quot;"
                               : c == '\'' ? "&#39;"
                                           : nullptr;
    entity ? escaped += entity : escaped += c;
  }
  return escaped;
}

std::string shorten(std::string_view text, std::size_t most) {
  std::size_t characters = 0, cut = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (!begins_character(text[i])) continue;
    if (++characters == most) cut = i;
    if (characters > most) return std::string(text.substr(0, cut)) + "…";
  }
  return std::string(text);
}

const char* colour(std::size_t index) {
  static constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#e69f00", "#56b4e9", "#555555", "#b5a800"};
  return colours[index % colours.size()];
}

std::string Text::plain() const {
  std::string all;
  for (const TextRun& run : runs) all += run.text;
  return all;
}

std::string Text::html() const {
  if (!mathematical) return escape(plain());
  std::string markup;
  for (const TextRun& run : runs) {
    const std::string inner = run.italic ? "<i>" + escape(run.text) + "</i>" : escape(run.text);
    markup += run.depth == 0 ? inner : fmt::format("<{0}>{1}</{0}>", run.rise > 0 ? "sup" : "sub", inner);
  }
  return R"(<span class="math">)" + markup + "</span>";
}

double Text::width() const {
  double total = 0;
  for (const TextRun& run : runs)
    total += static_cast<double>(std::ranges::count_if(run.text, begins_character)) * script_scale(run.depth);
  return total * character_width;
}

void Svg::text(Point at, const Text& text, const TextStyle& style) {
  double size = style.size;
  if (style.room > 0 && size * text.width() > style.room) {
    size = std::max(style.room / text.width(), std::min(size, smallest_font));
    const auto fitting = static_cast<std::size_t>(style.room / size / character_width);
    if (size * text.width() > 1.1 * style.room)
      return this->text(at, shorten(text.plain(), fitting),
                        {size, style.anchor, style.angle, 0, style.colour});
  }
  body_ += fmt::format(R"(<text x="{}" y="{}" font-size="{}" text-anchor="{}" fill="{}")", tenths(at.x),
                       tenths(at.y), tenths(size), style.anchor, style.colour);
  if (text.mathematical) body_ += R"( font-family="STIX Two Text,Times New Roman,serif")";
  if (style.angle != 0)
    body_ += fmt::format(R"~( transform="rotate({} {} {})")~", style.angle, tenths(at.x), tenths(at.y));
  body_ += ">" + svg_runs(text, size) + "</text>\n";
}

void Svg::rectangle(const Box& box, std::string_view attributes, std::string_view hover) {
  body_ += fmt::format(R"(<rect x="{}" y="{}" width="{}" height="{}" {})", tenths(box.x), tenths(box.y),
                       tenths(box.width), tenths(box.height), attributes);
  body_ += hover.empty() ? "/>\n" : "><title>" + escape(hover) + "</title></rect>\n";
}

void Svg::dot(Point at, double radius, const char* fill) {
  if (!std::isfinite(at.x + at.y)) return;
  body_ +=
      fmt::format(R"(<circle cx="{}" cy="{}" r="{}" fill="{}"/>)", tenths(at.x), tenths(at.y), radius, fill);
}

void Svg::path(std::string_view data, std::string_view attributes) {
  if (!data.empty()) body_ += fmt::format("<path d=\"{}\" {}/>\n", data, attributes);
}

void Svg::line(const std::vector<Point>& points, const char* stroke, double width, std::string_view more) {
  path(path_data(points),
       fmt::format(R"(fill="none" stroke="{}" stroke-width="{}" stroke-linejoin="round" {})", stroke, width,
                   more));
}

void Svg::legend(Point at, const std::vector<std::string>& names, double size, double room) {
  for (std::size_t i = 0; i < names.size(); ++i, at.y += 1.5 * size) {
    rectangle({at.x, at.y - 0.8 * size, 0.9 * size, 0.9 * size}, fmt::format(R"(fill="{}")", colour(i)));
    text({at.x + 1.4 * size, at.y}, names[i], {.size = size, .anchor = "start", .room = room - 1.4 * size});
  }
}

std::string Svg::finish(std::string_view description) const {
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" role="img" )"
      R"(aria-label="{2}" font-family="Helvetica,Arial,sans-serif"><rect width="{0}" height="{1}" fill="#fff"/>)"
      "\n{3}</svg>\n",
      std::ceil(width_), std::ceil(height_), escape(description), body_);
}

std::string path_data(const std::vector<Point>& points, double least_step) {
  std::string data;
  Point last;
  bool drawing = false;
  for (const Point& exact : points) {
    // Steps between rounded places, so that rounding does not add up.
    const Point point{tenths(exact.x), tenths(exact.y)}, step{point.x - last.x, point.y - last.y};
    if (!std::isfinite(point.x + point.y)) {
      drawing = false;
      continue;
    }
    if (drawing && std::hypot(step.x, step.y) < least_step) continue;
    data += drawing ? fmt::format("l{} {}", tenths(step.x), tenths(step.y))
                    : fmt::format("M{} {}", point.x, point.y);
    last = point;
    drawing = true;
  }
  return data;
}

}  // namespace ergode::core::report
