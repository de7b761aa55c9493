// Whether Markov chains have mixed: traces, ranks and R-hat.
#include <fmt/core.h>

#include "report/plots.hpp"
#include "statistics/markov_statistics.hpp"
#include "store/run_statistics.hpp"

namespace ergode::core::report {
namespace {

constexpr std::size_t most_chains_shown = 8, trace_points = 320, rank_bins = 20;

/// The chains that are drawn. Of many, those farthest from the others in log-posterior are among them.
std::vector<std::size_t> shown_chains(const PlottedRun& run) {
  std::vector<std::pair<double, std::size_t>> by_fit;
  for (const SavedChain& chain : run.saved.chains) {
    double sum = 0;
    for (std::size_t r = 0; r < chain.rows(); ++r) sum += *chain.row(r) * chain.row(r)[SavedChain::logpost];
    by_fit.emplace_back(std::isnan(sum) ? 0 : sum / chain.total_weight(), by_fit.size());
  }
  std::ranges::sort(by_fit);
  const std::size_t count = std::min(by_fit.size(), most_chains_shown);
  std::vector<std::size_t> shown;
  for (std::size_t k = 0; k < count; ++k)
    shown.push_back(by_fit[count == 1 ? 0 : k * (by_fit.size() - 1) / (count - 1)].second);
  std::ranges::sort(shown);
  return shown;
}

/// The draw number and point at even steps along a chain.
std::vector<std::pair<double, const double*>> waypoints(const SavedChain& chain) {
  const double step = std::ceil(chain.total_weight() / trace_points);
  std::vector<std::pair<double, const double*>> points;
  double passed = 0, next = 0;
  for (std::size_t r = 0; r < chain.rows(); ++r)
    for (passed += *chain.row(r); next < passed; next += step)
      points.emplace_back(next, chain.row(r) + SavedChain::point);
  return points;
}

/// The values that cut all chains' draws into bins of equal weight.
std::vector<double> bin_edges(const Sample& sample, std::size_t index) {
  std::vector<double> values;
  double passed = 0;
  constexpr double step = 1.0 / (1 << 14);
  for (const WeightedPoint& point : sample.points)
    for (passed += point.weight; passed >= step; passed -= step)
      if (!std::isnan(point.values[index])) values.push_back(point.values[index]);
  std::ranges::sort(values);
  std::vector<double> edges;
  for (std::size_t bin = 1; bin < rank_bins && !values.empty(); ++bin)
    edges.push_back(values[bin * values.size() / rank_bins]);
  return edges;
}

/// 1 in every bin if the chain is like the others.
std::vector<double> rank_histogram(const std::vector<WeightedPoint>& points, std::size_t index,
                                   const std::vector<double>& edges) {
  std::vector<double> heights(rank_bins);
  double total = 0;
  for (const WeightedPoint& point : points) {
    // Draws that tie with an edge are shared among the bins on both sides of it.
    const auto [first, last] = std::equal_range(edges.begin(), edges.end(), point.values[index]);
    for (auto bin = first - edges.begin(); bin <= last - edges.begin(); ++bin)
      heights[bin] += point.weight / static_cast<double>(last - first + 1);
    total += point.weight;
  }
  for (double& height : heights) height *= rank_bins / total;
  return heights;
}

}  // namespace

std::optional<Figure> trace_plot(const PlottedRun& run, const std::vector<Parameter>& parameters) {
  std::vector<Parameter> own;
  std::ranges::copy_if(parameters, std::back_inserter(own),
                       [&](const Parameter& p) { return run.find(p.name).has_value(); });
  if (run.histories.empty() || own.empty()) return std::nullopt;
  const std::vector<std::size_t> shown = shown_chains(run);
  std::vector<std::vector<std::pair<double, const double*>>> traces;
  std::vector<std::vector<WeightedPoint>> draws;
  Range steps{0, 1};
  for (const std::size_t c : shown) {
    const ChainHistory& history = run.histories[c];
    traces.push_back(waypoints(run.saved.chains[c]));
    draws.push_back(history.thinned(stride_for(history.draws(), history.capacity()), history.draws()));
    steps.include(traces.back().back().first);
  }

  constexpr double top = 30, height = 92, gap = 10, trace_width = 660, rank_width = 220;
  const double rank_left = Chart::left_margin + trace_width + 24,
               strip = height / static_cast<double>(shown.size());
  Svg svg(rank_left + rank_width + 10,
          top + static_cast<double>(own.size()) * (height + gap) + Chart::bottom_margin - gap);
  for (std::size_t k = 0; k < shown.size(); ++k)
    svg.text({Chart::left_margin + 80.0 * static_cast<double>(k), 18}, fmt::format("chain {}", shown[k] + 1),
             {.size = 13, .anchor = "start", .colour = colour(k)});
  for (std::size_t p = 0; p < own.size(); ++p) {
    const std::size_t index = *run.find(own[p].name);
    const double y = top + static_cast<double>(p) * (height + gap);
    Range values;
    for (const auto& trace : traces)
      for (const auto& [step, point] : trace) values.include(point[index]);
    const Chart chart(svg, {Chart::left_margin, y, trace_width, height}, steps, values.padded(0.04));
    const std::vector<double> edges = bin_edges(run.sample, index);
    for (std::size_t k = 0; k < shown.size(); ++k) {
      std::vector<Point> line;
      for (const auto& [step, point] : traces[k]) line.push_back({step, point[index]});
      chart.line(line, colour(k), 0.7, R"(stroke-opacity="0.75")");
      const Chart ranks(svg, {rank_left, y + strip * static_cast<double>(k), rank_width, strip - 1}, {0, 1},
                        {0, 2});
      ranks.bars(rank_histogram(draws[k], index, edges), colour(k));
      ranks.dashed_level(1, "#555");
    }
    const bool last = p + 1 == own.size();
    chart.frame(own[p].name);
    chart.x_ticks(round_ticks(steps, 8), last ? 11 : 0);
    chart.y_ticks(round_ticks(values.padded(0.04), 3, 0.05), 11);
    svg.text({16, y + height / 2}, own[p].label, {.size = 15, .angle = -90, .room = height});
    if (last) svg.text({Chart::left_margin + trace_width / 2, y + height + 33}, "draw", {13});
    if (last) svg.text({rank_left + rank_width / 2, y + height + 33}, "rank among all chains", {13});
  }
  std::string caption =
      "Chains that have mixed overlap and do not drift (left), and their ranks are flat (right).";
  if (shown.size() < run.histories.size())
    caption += fmt::format(" {} of {} chains are shown, with the best and the worst fitting among them.",
                           shown.size(), run.histories.size());
  return Figure{"traces", svg.finish("Trace and rank plots"), caption};
}

std::optional<Figure> rhat_plot(const PlottedRun& run, const std::vector<Parameter>& parameters) {
  constexpr double usual_limit = 1.01, fewest_draws = 16;
  constexpr std::uint64_t most_draws = 1 << 15;
  if (run.histories.empty()) return std::nullopt;
  const std::vector<ChainHistory> histories = chain_histories(run.saved, most_draws);
  const auto [shortest, longest] = std::ranges::minmax(pointers_to(histories), {}, &ChainHistory::draws);
  const auto length = static_cast<double>(shortest->draws());
  const auto stride = static_cast<double>(stride_for(longest->draws(), longest->capacity()));

  MarkovStatistics statistics(run.saved.columns);
  std::vector<std::vector<Point>> lines(parameters.size());
  std::vector<Point> highest;
  for (const double share : {0.02, 0.04, 0.07, 0.12, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0}) {
    const double draws = std::floor(share * length);
    if (draws < fewest_draws * stride) continue;
    statistics.look_at(pointers_to(histories), static_cast<std::uint64_t>(draws));
    highest.push_back({draws, unknown});
    for (std::size_t p = 0; p < parameters.size(); ++p) {
      const std::optional<std::size_t> index = run.find(parameters[p].name);
      if (!index) continue;
      lines[p].push_back({draws, statistics.ranks(*index).rhat});
      highest.back().y = std::fmax(highest.back().y, lines[p].back().y);
    }
  }
  if (highest.size() < 2) return std::nullopt;

  // Early values can dwarf the rest, so the scale follows the later part of the run.
  Range values{0.998, 1.03};
  for (const Point& point : highest)
    if (point.x >= 0.1 * length) values.include(1 + 1.15 * (point.y - 1));
  Svg svg(490, 270);
  const Chart chart(svg, plot_area(490, 270), {0, length}, values);
  for (const std::vector<Point>& line : lines) chart.line(line, "#bbb", 0.8);
  chart.dashed_level(usual_limit, alarm_ink);
  chart.line(highest, colour(0), 2);
  chart.axes("draws per chain", "R-hat");
  return Figure{
      "rhat", svg.finish("R-hat against the number of draws"),
      "R-hat of each plotted parameter as the chains grew, with the highest in blue. It should settle "
      "below the dashed line at 1.01."};
}

}  // namespace ergode::core::report
