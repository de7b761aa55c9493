// The true calls on which an emulator was audited.
#include <ergode/value.hpp>

#include "report/diagnostic_tables.hpp"
#include "report/plots.hpp"

namespace ergode::core::report {
namespace {

/// Larger errors are drawn on the frame, so that they do not flatten the rest.
constexpr double largest_error_shown = 5;

/// A list of the summary's diagnostics; empty if there is none.
std::vector<double> reals_of(const Summary& summary, const std::string& key) {
  const auto found = summary.diagnostics.find(key);
  if (found == summary.diagnostics.end()) return {};
  Value value = found->second;
  if (value.view().type == ERGODE_INTEGER) value.assign_as_reals(found->second.view());
  if (value.view().type != ERGODE_REAL) return {};
  const std::span<const double> reals = elements<double>(value.view());
  return {reals.begin(), reals.end()};
}

}  // namespace

std::optional<Figure> audit_plot(const Summary& summary) {
  constexpr double picture_width = 490, picture_height = 270;
  const std::vector<std::string> kinds{"draws", "heated", "probes"};
  std::vector<std::vector<Point>> points;
  Range drops, errors;
  for (const std::string& kind : kinds) {
    const std::string key = std::string(audit_prefix) + kind;
    const std::vector<double> drop = reals_of(summary, key + "_drop"),
                              error = reals_of(summary, key + "_error");
    points.emplace_back();
    for (std::size_t k = 0; k < std::min(drop.size(), error.size()); ++k) {
      if (!std::isfinite(drop[k] + error[k])) continue;
      points.back().push_back({drop[k], error[k]});
      drops.include(drop[k]);
      for (const double sign : {1, -1})
        errors.include(sign * std::min(std::abs(error[k]), largest_error_shown));
    }
  }
  if (points[0].empty()) return std::nullopt;
  Svg svg(picture_width, picture_height);
  const Chart chart(svg, plot_area(picture_width, picture_height), drops.padded(0.04), errors.padded(0.1));
  chart.dashed_level(0);
  for (std::size_t kind = kinds.size(); kind-- > 0;)
    for (const Point& point : points[kind]) svg.dot(chart.place(point), 2.5, colour(kind));
  chart.axes("fall of the emulated ln P from its highest", "true less emulated ln P");
  svg.legend({Chart::left_margin + 14, 32}, {"draws", "heated draws", "probes of the tails"}, 12, 160);
  return Figure{
      "audit", svg.finish("The emulator's audit"),
      "The emulator's error at true calls that it was not trained on, less their mean. The draws are "
      "where it must be small. Far down the tails it may grow."};
}

}  // namespace ergode::core::report
