// The pipeline's modules: how data flows through them, and where the time goes.
#include <fmt/core.h>

#include <set>

#include "report/plots.hpp"
#include "support/names.hpp"
#include "support/wording.hpp"

namespace ergode::core::report {
namespace {

bool is_likelihood(const std::string& key) { return key.starts_with("likelihoods."); }

/// "a.x, y; b.z" for a.x, a.y and b.z.
std::string key_list(const std::vector<std::string>& keys) {
  std::string text, section;
  for (const std::string& key : keys) {
    const std::size_t dot = key.find('.');
    const bool same = dot != std::string::npos && key.substr(0, dot) == section;
    text += same ? ", " + key.substr(dot + 1) : (text.empty() ? "" : "; ") + key;
    section = key.substr(0, dot);
  }
  return text;
}

/// For each module, the nodes that it reads from: 0 for the parameters, and 1 + m for module m.
std::vector<std::set<std::size_t>> find_sources(const std::vector<ModuleSummary>& modules) {
  std::vector<std::set<std::size_t>> sources(modules.size() + 1);  // the last is the posterior's
  std::map<std::string, std::size_t> writers;
  for (std::size_t m = 0; m < modules.size(); ++m) {
    for (const std::string& key : modules[m].reads)
      sources[m].insert(writers.contains(key) ? writers[key] : 0);
    for (const std::string& key : modules[m].writes) writers[key] = m + 1;
    // A module that declares nothing may read and write anything.
    const bool undeclared = modules[m].reads.empty() && modules[m].writes.empty();
    if (undeclared) sources[m].insert(m);
    if (std::ranges::any_of(modules[m].writes, is_likelihood) || (undeclared && m + 1 == modules.size()))
      sources.back().insert(m + 1);
  }
  return sources;
}

void draw_arrow(Svg& svg, const Box& from, const Box& to, std::size_t span, bool on_right) {
  const std::string stroke = R"(fill="none" stroke="#666" stroke-width="1.3")", head = R"(fill="#666")";
  if (span == 1) {
    const double x = from.x + from.width / 2;
    svg.path(path_data({{x, from.bottom()}, {x, to.y - 6}}), stroke);
    svg.path(path_data({{x - 4, to.y - 8}, {x + 4, to.y - 8}, {x, to.y}}), head);
    return;
  }
  const double side = on_right ? 1 : -1, x = on_right ? from.right() : from.x;
  const double bulge = x + side * (120 - 160 / static_cast<double>(span));
  const double start = from.y + 0.65 * from.height, end = to.y + 0.35 * to.height;
  svg.path(fmt::format("M{0:.0f} {1:.0f}C{2:.0f} {1:.0f} {2:.0f} {3:.0f} {4:.0f} {3:.0f}", x, start, bulge,
                       end, x + 7 * side),
           stroke);
  svg.path(path_data({{x + 8 * side, end - 4}, {x + 8 * side, end + 4}, {x, end}}), head);
}

}  // namespace

std::optional<Figure> pipeline_graph(const Summary& summary) {
  const std::vector<ModuleSummary>& modules = summary.modules;
  if (modules.empty()) return std::nullopt;
  constexpr double margin = 100, width = 560, gap = 22, end_height = 32, module_height = 64;
  std::vector<Box> boxes{{margin, 8, width, end_height}};
  for (std::size_t m = 0; m <= modules.size(); ++m)
    boxes.push_back(
        {margin, boxes.back().bottom() + gap, width, m < modules.size() ? module_height : end_height});
  Svg svg(width + 2 * margin, boxes.back().bottom() + 8);

  for (const auto& [box, name] : {std::pair{boxes.front(), "parameters"}, {boxes.back(), "likelihood"}}) {
    svg.rectangle(box, R"(rx="16" fill="#f1f1f1" stroke="#999")");
    svg.text({box.x + width / 2, box.y + 21}, name, {14});
  }
  for (std::size_t m = 0; m < modules.size(); ++m) {
    const ModuleSummary& module = modules[m];
    const Box& box = boxes[m + 1];
    const std::string reads = module.reads.empty() ? "" : "reads " + key_list(module.reads);
    const std::string writes = module.writes.empty() ? "" : "writes " + key_list(module.writes);
    svg.rectangle(box,
                  module.failures > 0 ? R"(rx="5" fill="#fdecee" stroke="#c0152f")"
                                      : R"(rx="5" fill="#e8f2f9" stroke="#0072b2")",
                  reads + ". " + writes);
    svg.text({box.x + 12, box.y + 21}, module.name, {.size = 15, .anchor = "start", .room = width - 24});
    const TextStyle detail{.size = 11.5, .anchor = "start", .colour = "#555"};
    svg.text({box.x + 12, box.y + 39},
             reads.empty() && writes.empty() ? "declares no inputs or outputs" : shorten(reads, 84), detail);
    svg.text({box.x + 12, box.y + 55}, shorten(writes, 84), detail);
  }
  const std::vector<std::set<std::size_t>> sources = find_sources(modules);
  for (std::size_t m = 0; m < sources.size(); ++m)
    for (const std::size_t source : sources[m])
      draw_arrow(svg, boxes[source], boxes[m + 1], m + 1 - source, m == modules.size());
  return Figure{"pipeline", svg.finish("The pipeline's graph"),
                "Modules run from the top down. Arrows show who reads whose values."};
}

std::optional<Figure> module_times(const Summary& summary) {
  double total = 0;
  for (const ModuleSummary& module : summary.modules) total += module.seconds;
  if (summary.modules.size() < 2 || !(total > 0)) return std::nullopt;
  constexpr double left = 170, width = 440, row = 24;
  Svg svg(left + width + 150, row * static_cast<double>(summary.modules.size()) + 12);
  double y = 6;
  for (const ModuleSummary& module : summary.modules) {
    const double share = std::fmax(0, std::fmin(module.seconds / total, 1));
    svg.text({left - 8, y + 16}, module.name, {.size = 13, .anchor = "end", .room = left - 12});
    svg.rectangle({left, y + 3, std::max(1.0, width * share), row - 6},
                  fmt::format(R"(fill="{}")", module.failures > 0 ? alarm_ink : colour(0)));
    svg.text({left + width * share + 8, y + 16},
             fmt::format("{:.0f}%, {}", 100 * share, duration_text(module.seconds)), {.anchor = "start"});
    y += row;
  }
  return Figure{"times", svg.finish("Time by module"),
                "Each module's share of the time in the pipeline. Red marks one that failed at some points."};
}

}  // namespace ergode::core::report
