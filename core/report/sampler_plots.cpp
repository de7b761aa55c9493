// Plots of whatever a sampler recorded. They go by the shape of the data, so a new sampler gets them too.
#include <fmt/core.h>

#include <numeric>

#include "report/diagnostic_tables.hpp"
#include "report/plots.hpp"
#include "support/wording.hpp"

namespace ergode::core::report {
namespace {

constexpr double width = 490, height = 270, small_width = 322, small_height = 200;
constexpr std::size_t most_small_plots = 12;

std::string spaced(std::string key) {
  std::ranges::replace(key, '_', ' ');
  return key;
}

/// Values with weights.
using Tally = std::vector<std::pair<double, double>>;

Range range_of(const Tally& tally) {
  Range range;
  for (const auto& [value, weight] : tally) range.include(value);
  return range;
}

/// Each bin's share of the weight.
std::vector<double> histogram(const Tally& tally, const Range& range, std::size_t bins) {
  std::vector<double> shares(bins);
  double total = 0;
  for (const auto& [value, weight] : tally) {
    total += weight;
    if (!range.holds(value)) continue;
    const auto bin =
        static_cast<std::size_t>((value - range.low) / range.width() * static_cast<double>(bins));
    shares[std::min(bin, bins - 1)] += weight;
  }
  for (double& share : shares) share = total > 0 ? share / total : 0;
  return shares;
}

Tally tally_of(const SavedRun& run, std::size_t cell) {
  Tally tally;
  for (const SavedChain& chain : run.chains)
    for (std::size_t r = 0; r < chain.rows(); ++r)
      if (std::isfinite(chain.row(r)[cell])) tally.emplace_back(chain.row(r)[cell], *chain.row(r));
  return tally;
}

std::size_t statistic_cell(const SavedRun& run, std::size_t index) {
  return SavedChain::point + run.columns.point_size() + index;
}

std::optional<Figure> statistic_plot(const SavedRun& run, std::size_t index) {
  const std::string& name = run.columns.statistics[index];
  const Tally tally = tally_of(run, statistic_cell(run, index));
  Range range = range_of(tally);
  if (!(range.width() > 1e-9 * std::abs(range.high))) return std::nullopt;
  std::size_t bins = 40;
  const auto whole = [](double value) { return value == std::floor(value); };
  if (range.width() >= 1 && range.width() < 40 && whole(range.low) && whole(range.high) &&
      std::ranges::count_if(tally, whole, &Tally::value_type::first) > std::ssize(tally) / 2) {
    bins = static_cast<std::size_t>(range.width()) + 1;
    range = {range.low - 0.5, range.high + 0.5};
  }
  const std::vector<double> shares = histogram(tally, range, bins);
  Svg svg(small_width, small_height);
  const Chart chart(svg, plot_area(small_width, small_height), range,
                    Range{0, 1.05 * std::ranges::max(shares)}.padded(0));
  chart.bars(shares, colour(0));
  chart.axes(spaced(name), "share of draws");
  return Figure{"statistic_" + name, svg.finish("Histogram of " + name), ""};
}

/// Momentum draws must be able to carry a Hamiltonian sampler across the range of energies.
std::optional<Figure> energy_plot(const SavedRun& run, std::size_t index) {
  const std::size_t cell = statistic_cell(run, index);
  Tally energies = tally_of(run, cell), changes;
  Moments moments(1);
  for (const auto& [value, weight] : energies) moments.add(&value, weight);
  for (auto& [value, weight] : energies) value -= moments.mean(0);
  for (const SavedChain& chain : run.chains)
    for (std::size_t r = 1; r < chain.rows(); ++r)
      changes.emplace_back(chain.row(r)[cell] - chain.row(r - 1)[cell], 1);
  if (!(moments.sd(0) > 0) || !std::isfinite(moments.sd(0))) return std::nullopt;
  const Range range{-4 * moments.sd(0), 4 * moments.sd(0)};
  const std::vector<double> marginal = histogram(energies, range, 40), moves = histogram(changes, range, 40);
  Svg svg(width, height);
  const Chart chart(svg, plot_area(width, height), range,
                    {0, 1.05 * std::max(std::ranges::max(marginal), std::ranges::max(moves))});
  chart.bars(marginal, colour(0));
  chart.bars(moves, colour(1));
  chart.axes("energy", "share of draws");
  svg.legend({width - 150, 32}, {"about its mean", "change in a step"}, 12, 130);
  return Figure{
      "energy", svg.finish("Energy plot"),
      "If the changes are much narrower than the energy's own spread, the sampler reaches the tails slowly."};
}

/// For nested sampling this is the posterior mass against the likelihood contour.
std::optional<Figure> weight_plot(const PlottedRun& run) {
  Tally tally;
  for (const WeightedPoint& point : run.sample.points)
    if (const double loglike = point.values[run.saved.columns.point_size() - 1]; std::isfinite(loglike))
      tally.emplace_back(loglike, point.weight);
  std::ranges::sort(tally);
  std::vector<Point> curve;
  Range range;
  double passed = 0;
  for (const auto& [loglike, weight] : tally) {
    if ((passed += weight) < 1e-3) continue;
    range.include(loglike);
    if (curve.empty() || passed > curve.back().y + 0.002) curve.push_back({loglike, passed});
  }
  if (!(range.width() > 0)) return std::nullopt;
  curve.push_back({range.high, passed});
  range = range.padded(0);
  std::vector<double> shares = histogram(tally, range, 40);
  const double peak = std::ranges::max(shares);
  for (double& share : shares) share /= peak;
  Svg svg(width, height);
  const Chart chart(svg, plot_area(width, height), range, {0, 1.05});
  chart.bars(shares, colour(0));
  chart.line(curve, colour(1), 2);
  chart.axes("ln L", "posterior mass");
  svg.legend({Chart::left_margin + 14, 32}, {"at this likelihood (scaled)", "below it"}, 12, 220);
  return Figure{
      "mass", svg.finish("Posterior mass against likelihood"),
      "Where the posterior mass, and so the evidence, comes from. A second hump is a second mode or phase."};
}

/// Whether a few rows carry a weighted run.
std::optional<Figure> row_weight_plot(const SavedChain& chain) {
  Tally tally;
  for (std::size_t r = 0; r < chain.rows(); ++r)
    tally.emplace_back(static_cast<double>(r) + 0.5, *chain.row(r));
  const auto [lightest, heaviest] = std::ranges::minmax(tally, {}, &Tally::value_type::second);
  if (lightest.second == heaviest.second) return std::nullopt;
  const Range rows{0, static_cast<double>(chain.rows())};
  const std::vector<double> shares = histogram(tally, rows, std::min<std::size_t>(chain.rows(), 80));
  Svg svg(width, height);
  const Chart chart(svg, plot_area(width, height), rows, {0, 1.05 * std::ranges::max(shares)});
  chart.bars(shares, colour(0));
  chart.axes("row of the chain file", "share of the weight");
  return Figure{"weights", svg.finish("Weight against row"),
                "The weight in each stretch of rows. In nested sampling it should rise and fall; the final "
                "live points make a shelf at the end."};
}

std::optional<Figure> list_plot(const std::string& key, const ergode_value& list) {
  if (list.rank != 1 || list.count < 3 || (list.type != ERGODE_REAL && list.type != ERGODE_INTEGER))
    return std::nullopt;
  Value reals;
  list.type == ERGODE_REAL ? reals.assign(list) : reals.assign_as_reals(list);
  std::vector<Point> points;
  Range values;
  for (std::size_t i = 0; i < list.count; i += 1 + list.count / 1000) {
    points.push_back({static_cast<double>(i + 1), static_cast<const double*>(reals.view().data)[i]});
    values.include(points.back().y);
  }
  if (values.low > 0 && values.high <= 1) values.include(0);
  Svg svg(small_width, small_height);
  const Chart chart(svg, plot_area(small_width, small_height), {0, static_cast<double>(list.count + 1)},
                    values.padded(0.06));
  chart.line(points, colour(0), 1.4);
  if (points.size() <= 40)
    for (const Point& point : points) svg.dot(chart.place(point), 2.5, colour(0));
  chart.axes(spaced(key), "");
  return Figure{"diagnostic_" + key, svg.finish("The sampler's " + key + ", in order"), ""};
}

}  // namespace

std::vector<Figure> sampler_plots(const PlottedRun& run) {
  std::vector<Figure> figures, small;
  const auto add = [](std::vector<Figure>& list, std::optional<Figure> figure) {
    if (figure) list.push_back(std::move(*figure));
  };
  if (run.is_approximation()) return {};
  add(figures, audit_plot(run.summary));
  if (run.summary.weighted && !run.sample.points.empty()) {
    add(figures, weight_plot(run));
    add(figures, row_weight_plot(run.saved.chains[0]));
  }
  const std::vector<std::string>& statistics = run.saved.columns.statistics;
  for (std::size_t i = 0; i < statistics.size() && small.size() < most_small_plots; ++i)
    statistics[i] == "energy" ? add(figures, energy_plot(run.saved, i))
                              : add(small, statistic_plot(run.saved, i));
  for (const auto& [key, value] : run.summary.diagnostics)
    if (small.size() < 2 * most_small_plots && !key.starts_with(audit_prefix))
      add(small, list_plot(key, value.view()));
  std::ranges::move(small, std::back_inserter(figures));
  return figures;
}

std::optional<Figure> evidence_plot(const PlottedRuns& runs) {
  Range range;
  std::vector<std::size_t> known;
  for (std::size_t r = 0; r < runs.size(); ++r) {
    const std::optional<Evidence>& evidence = runs[r]->summary.log_evidence;
    if (!evidence || !std::isfinite(evidence->value)) continue;
    known.push_back(r);
    for (const double sds : {-2, 0, 2})
      range.include(evidence->value + (sds == 0 ? 0 : sds * evidence->error));
  }
  if (known.size() < 2) return std::nullopt;
  const auto count = static_cast<double>(known.size());
  const Box box{190, 10, 480, 30 * count + 10};
  Svg svg(box.right() + 20, box.bottom() + Chart::bottom_margin);
  const Chart chart(svg, box, range.padded(0.08), {count - 0.3, -0.7});
  double y = 0;
  for (const std::size_t r : known) {
    const auto [value, error] = *runs[r]->summary.log_evidence;
    chart.line({{value - 2 * error, y}, {value + 2 * error, y}}, colour(r), 1);
    chart.line({{value - error, y}, {value + error, y}}, colour(r), 3);
    svg.dot(chart.place({value, y}), 4.5, colour(r));
    svg.text({box.x - 8, chart.place({value, y++}).y + 4}, runs[r]->name,
             {.size = 13, .anchor = "end", .room = box.x - 12});
  }
  chart.frame();
  chart.x_ticks(round_ticks(range.padded(0.08), 7), 11);
  svg.text({box.x + box.width / 2, box.bottom() + 33}, "ln Z", {13});
  return Figure{"evidence", svg.finish("Evidence of each run"), "Bars span one and two standard errors."};
}

}  // namespace ergode::core::report
