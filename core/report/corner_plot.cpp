// Each parameter's density, and each pair's 68% and 95% regions.
#include <fmt/core.h>

#include "report/plots.hpp"
#include "support/wording.hpp"

namespace ergode::core::report {
namespace {

constexpr std::size_t most_divergences_shown = 100;

/// Points at which a Hamiltonian trajectory blew up, spread over the run.
std::vector<const double*> divergent_points(const SavedRun& run) {
  const std::vector<std::string>& names = run.columns.statistics;
  const auto found =
      std::ranges::find_if(names, [](const std::string& name) { return name.starts_with("diverg"); });
  if (found == names.end()) return {};
  const std::size_t cell = SavedChain::point + run.columns.point_size() + (found - names.begin());
  std::vector<const double*> all, shown;
  for (const SavedChain& chain : run.chains)
    for (std::size_t r = 0; r < chain.rows(); ++r)
      if (chain.row(r)[cell] > 0) all.push_back(chain.row(r) + SavedChain::point);
  for (std::size_t i = 0; i < all.size(); i += 1 + (all.size() - 1) / most_divergences_shown)
    shown.push_back(all[i]);
  return shown;
}

class Corner {
 public:
  Corner(const PlottedRuns& runs, const std::vector<Parameter>& parameters)
      : runs_(runs), parameters_(parameters), count_(static_cast<double>(parameters.size())) {
    panel_ = std::clamp(840 / count_, 76.0, count_ == 1 ? 340.0 : 250.0);
    // A large plot is mostly seen scaled down, so its lettering is larger.
    const bool large = parameters.size() > 12;
    tick_size_ = large ? 14 : panel_ < 130 ? 11 : 13;
    label_size_ = large ? 21 : panel_ < 130 ? 15 : 19;
    double widest_tick = 0;
    for (const Parameter& parameter : parameters) {
      Range range;
      for (const auto& run : runs) {
        const Marginal* marginal = run->marginal(parameter.name);
        if (marginal)
          range = {std::min(range.low, marginal->range.low), std::max(range.high, marginal->range.high)};
      }
      ranges_.push_back(range.padded(0));
      ticks_.push_back(round_ticks(ranges_.back(), panel_ < 170 ? 3 : 4, 0.09));
      for (const Tick& tick : ticks_.back())
        widest_tick = std::max(widest_tick, tick_size_ * Text(tick.text).width());
    }
    slanted_ = widest_tick + 8 > panel_ / 4;
    left_ = parameters.size() == 1 ? 16 : widest_tick + 1.5 * label_size_ + 12;
    below_ = (slanted_ ? 0.72 * widest_tick : 0) + tick_size_ + label_size_ + 8;
    if (runs.size() == 1) divergent_ = divergent_points(runs[0]->saved);
  }

  bool marks_divergences() const { return !divergent_.empty() && parameters_.size() > 1; }

  std::string draw() const {
    const Box last = box(parameters_.size() - 1, parameters_.size() - 1);
    const double legend_room = runs_.size() > 1 && parameters_.size() == 1 ? 220 : 0;
    Svg svg(last.right() + 16 + legend_room, last.bottom() + below_ + 12);
    for (std::size_t row = 0; row < parameters_.size(); ++row) {
      for (std::size_t column = 0; column <= row; ++column) {
        const Chart chart(svg, box(row, column), ranges_[column],
                          row == column ? Range{0, 1.08} : ranges_[row]);
        row == column ? draw_densities(svg, chart, row) : draw_regions(svg, chart, row, column);
        draw_axes(svg, chart, row, column);
      }
    }
    if (runs_.size() > 1) {
      std::vector<std::string> names;
      for (const auto& run : runs_) names.push_back(run->name);
      const double x = box(0, (parameters_.size() + 1) / 2).x + 16, size = std::max(14.0, 1.2 * count_);
      svg.legend({x, box(0, 0).y + size}, names, size, last.right() + 12 + legend_room - x);
    }
    return svg.finish("Corner plot");
  }

 private:
  Box box(std::size_t row, std::size_t column) const {
    const double step = panel_ + 4;
    return {left_ + step * static_cast<double>(column), label_size_ + 14 + step * static_cast<double>(row),
            panel_, panel_};
  }

  void draw_densities(Svg& svg, const Chart& chart, std::size_t index) const {
    const Parameter& parameter = parameters_[index];
    for (std::size_t r = 0; r < runs_.size(); ++r) {
      const Marginal* marginal = runs_[r]->marginal(parameter.name);
      if (!marginal) continue;
      std::vector<Point> curve = density_curve(runs_[r]->sample, *marginal);
      if (curve.empty()) curve = {{marginal->range.low, 0}, {marginal->range.low, 1}};
      if (runs_.size() == 1 && marginal->varies()) {
        shade(svg, chart, curve, marginal->central_95);
        shade(svg, chart, curve, marginal->central_68);
      }
      chart.line(curve, colour(r), 1.6);
    }
    const Box place = box(index, index);
    Text title = parameter.label;
    const std::vector<ParameterSummary>& found = runs_[0]->summary.parameters;
    const auto figures = std::ranges::find(found, parameter.name, &ParameterSummary::name);
    if (runs_.size() == 1 && figures != found.end() && panel_ >= 130 && std::isnan(figures->circular_mean))
      title.runs.push_back({" = " + with_error(figures->mean, figures->sd)});
    // A title may run on over the empty space to its right, where there is any.
    const bool overhangs = 0.85 * label_size_ * title.width() > panel_ && index + 1 < parameters_.size();
    svg.text({overhangs ? place.x + 2 : place.x + panel_ / 2, place.y - 7}, title,
             {.size = 0.85 * label_size_,
              .anchor = overhangs ? "start" : "middle",
              .room = overhangs ? 2 * panel_ : panel_ + 8});
  }

  static void shade(Svg& svg, const Chart& chart, const std::vector<Point>& curve, const Range& range) {
    const auto on_curve = [&](double x) {
      const auto after = std::ranges::lower_bound(curve.begin() + 1, curve.end() - 1, x, {}, &Point::x);
      return Point{x, std::lerp(after[-1].y, after->y, (x - after[-1].x) / (after->x - after[-1].x))};
    };
    std::vector<Point> outline{{range.low, 0}, on_curve(range.low)};
    std::ranges::copy_if(curve, std::back_inserter(outline),
                         [&](const Point& p) { return range.holds(p.x); });
    outline.insert(outline.end(), {on_curve(range.high), {range.high, 0}});
    svg.path(path_data(chart.place(outline)), fmt::format(R"(fill="{}" fill-opacity="0.2")", colour(0)));
  }

  void draw_regions(Svg& svg, const Chart& chart, std::size_t row, std::size_t column) const {
    const std::string &x_name = parameters_[column].name, &y_name = parameters_[row].name;
    for (std::size_t r = 0; r < runs_.size(); ++r) {
      const Marginal *x = runs_[r]->marginal(x_name), *y = runs_[r]->marginal(y_name);
      if (!x || !y) continue;
      const auto regions = credible_regions(runs_[r]->sample, *x, *y);
      for (const std::size_t level : {1, 0}) {
        std::string data;
        for (const Loop& loop : regions[level]) data += path_data(chart.place(loop), 2) + "z";
        const double opacity = (level == 0 ? 0.6 : 0.28) * (runs_.size() > 1 ? 0.7 : 1);
        svg.path(
            data,
            fmt::format(
                R"(fill="{0}" fill-opacity="{1:.2}" fill-rule="evenodd" stroke="{0}" stroke-width="0.9")",
                colour(r), opacity));
      }
    }
    std::string dots;
    for (const double* point : divergent_) {
      const Point at = chart.place({point[*runs_[0]->find(x_name)], point[*runs_[0]->find(y_name)]});
      dots += path_data({at, at});
    }
    svg.path(dots, fmt::format(R"(stroke="{}" stroke-width="3" stroke-linecap="round")", alarm_ink));
  }

  void draw_axes(Svg& svg, const Chart& chart, std::size_t row, std::size_t column) const {
    const bool lowest = row + 1 == parameters_.size();
    const Box place = box(row, column);
    chart.frame(row == column ? parameters_[row].name
                              : parameters_[row].name + " against " + parameters_[column].name);
    chart.x_ticks(ticks_[column], lowest ? tick_size_ : 0, slanted_);
    if (row != column) chart.y_ticks(ticks_[row], column == 0 ? tick_size_ : 0);
    if (lowest)
      svg.text({place.x + panel_ / 2, place.bottom() + below_}, parameters_[column].label,
               {.size = label_size_, .room = panel_});
    if (column == 0 && row > 0)
      svg.text({label_size_ + 2, place.y + panel_ / 2}, parameters_[row].label,
               {.size = label_size_, .angle = -90, .room = panel_});
  }

  const PlottedRuns& runs_;
  const std::vector<Parameter>& parameters_;
  double count_, panel_ = 0, tick_size_ = 0, label_size_ = 0, left_ = 0, below_ = 0;
  bool slanted_ = false;
  std::vector<Range> ranges_;
  std::vector<std::vector<Tick>> ticks_;
  std::vector<const double*> divergent_;
};

}  // namespace

Figure corner_plot(const PlottedRuns& runs, const std::vector<Parameter>& parameters) {
  const Corner corner(runs, parameters);
  std::string caption = "Shaded regions hold 68% and 95% of the posterior.";
  if (corner.marks_divergences()) caption += " Red dots mark draws whose trajectories diverged.";
  for (const auto& run : runs)
    if (run->is_approximation())
      caption += " Those of " + run->name + " are a normal approximation at its best point.";
  return {"corner", corner.draw(), caption};
}

}  // namespace ergode::core::report
