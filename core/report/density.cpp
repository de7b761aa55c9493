// A kernel estimate on a grid. Dividing by the smoothed prior support keeps weight from leaking past a bound,
// and a second, multiplicative pass (Jones, Linton and Nielsen's) takes out most of the kernel's widening.
#include "report/density.hpp"

#include <algorithm>
#include <bit>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cmath>

#include "report/grid.hpp"

namespace ergode::core::report {
namespace {

constexpr double last_node = grid_size - 1;
constexpr std::array contour_shares{0.68, 0.95};
constexpr double narrowest_kernel = 0.8;  // in cells

/// The draws on the grid, shared between the nearest nodes.
struct Binned {
  explicit Binned(std::size_t rows) : halves{Grid(rows), Grid(rows)}, support(rows) {}

  Grid whole() const {
    Grid sum = halves[0];
    for (std::size_t y = 0; y < sum.size(); ++y)
      for (int x = 0; x < grid_size; ++x) sum[y][x] += halves[1][y][x];
    return sum;
  }

  /// `at` is in cells.
  void add(Point at, double weight, int half) {
    Grid& grid = halves[half];
    const int x = std::min(static_cast<int>(at.x), grid_size - 2),
              y = std::min(static_cast<int>(at.y), grid_size - 2);
    const auto right = static_cast<float>(at.x - x), upper = static_cast<float>(weight * (at.y - y));
    const float lower = static_cast<float>(weight) - upper;
    grid[y][x] += lower * (1 - right);
    grid[y][x + 1] += lower * right;
    if (grid.size() == 1) return;
    grid[y + 1][x] += upper * (1 - right);
    grid[y + 1][x + 1] += upper * right;
  }

  std::array<Grid, 2> halves;
  Grid support;  // what a uniform density would put on each node
};

/// The share of a node's triangle of influence that lies between `low` and `high`, in cells.
float share_between(double node, double low, double high) {
  const auto below = [&](double edge) {
    const double t = std::clamp(edge - node, -1.0, 1.0);
    return 0.5 + t - t * std::abs(t) / 2;
  };
  return static_cast<float>(std::max(0.0, below(high) - below(low)));
}

Grid combined(Grid a, const Grid& b, auto operation) {
  for (std::size_t y = 0; y < a.size(); ++y) {
    const GridRow other = b[y];
    for (int x = 0; x < grid_size; ++x) a[y][x] = operation(a[y][x], other[x]);
  }
  return a;
}

class Smoother {
 public:
  Smoother(const Grid& support, Point widths)
      : widths_(widths), gain_(combined(smooth(support, widths), support, [](float s, float) {
          return s > 0.02F ? 1 / s : 0;
        })) {}

  Grid density(const Grid& weights) const {
    const Grid pilot = pass(weights);
    const Grid ratio = combined(weights, pilot, [](float w, float p) { return w / (p + 1e-15F); });
    return combined(pass(ratio), pilot, std::multiplies());
  }

 private:
  Grid pass(const Grid& grid) const { return combined(smooth(grid, widths_), gain_, std::multiplies()); }

  Point widths_;
  Grid gain_;
};

double total_of(const Grid& grid) {
  GridRow columns{};
  for (const GridRow& row : grid)
    for (int x = 0; x < grid_size; ++x) columns[x] += row[x];
  double total = 0;
  for (const float column : columns) total += column;
  return total;
}

/// Each is lower for an estimate that better foretells the draws that it was not made from.
using Losses = std::vector<double>;
using LossFunction = Losses (*)(const Grid& density, const Grid& unseen, const Grid& support);

/// The integrated squared error, up to a constant.
Losses squared_error(const Grid& density, const Grid& unseen, const Grid& support) {
  const Grid mass = combined(density, support, std::multiplies());
  const double total = total_of(mass);
  return {total_of(combined(density, mass, std::multiplies())) / total / total -
          2 * total_of(combined(density, unseen, std::multiplies())) / total / total_of(unseen)};
}

/// The areas that the contours need to hold their shares of the unseen draws. Each share gets a kernel of its
/// own, since one that suits a sharp peak would break the tails into specks.
Losses region_areas(const Grid& density, const Grid& unseen, const Grid& support) {
  // A positive float's leading bits order it, to within 6%, with no need to sort.
  constexpr int dropped_bits = 19;
  std::array<Point, 1 << (32 - dropped_bits - 1)> bands{};  // area and weight
  for (int y = 0; y < grid_size; ++y) {
    for (int x = 0; x < grid_size; ++x) {
      Point& band = bands[std::bit_cast<std::uint32_t>(std::abs(density[y][x])) >> dropped_bits];
      band = {band.x + support[y][x], band.y + unseen[y][x]};
    }
  }
  Losses areas;
  const double total = total_of(unseen);
  Point sum;
  for (auto band = bands.rbegin(); band != bands.rend(); ++band) {
    while (areas.size() < contour_shares.size() && sum.y + band->y > contour_shares[areas.size()] * total)
      areas.push_back(sum.x + band->x * (contour_shares[areas.size()] * total - sum.y) / band->y);
    sum = {sum.x + band->x, sum.y + band->y};
  }
  areas.resize(contour_shares.size(), sum.x);
  return areas;
}

/// One estimate for each loss. It starts from the widths that suit a normal, and narrows them while that
/// clearly helps, as it does for a curved ridge or separate modes.
std::vector<Grid> estimate(const Binned& binned, Point widths, Point least, LossFunction loss) {
  least = {std::max(least.x, narrowest_kernel), std::max(least.y, narrowest_kernel)};
  const Grid whole = binned.whole();
  std::vector<Grid> best;
  Losses lowest;
  double factor = 1;
  for (int misses = 0; misses < 2; factor *= misses == 0 ? 0.6 : 0.4) {
    const Smoother smoother(binned.support,
                            {std::max(factor * widths.x, least.x), std::max(factor * widths.y, least.y)});
    Losses losses = loss(smoother.density(binned.halves[0]), binned.halves[1], binned.support);
    std::ranges::transform(losses, loss(smoother.density(binned.halves[1]), binned.halves[0], binned.support),
                           losses.begin(), std::plus());
    best.resize(losses.size());
    lowest.resize(losses.size());
    Grid density;
    for (std::size_t k = 0; k < losses.size(); ++k) {
      if (!best[k].empty() && !(losses[k] < lowest[k] - 0.015 * std::abs(lowest[k]))) continue;
      if (density.empty()) density = smoother.density(whole);
      best[k] = density;
      lowest[k] = losses[k];
    }
    misses = density.empty() ? misses + 1 : 0;
    if (factor * widths.x <= least.x && factor * widths.y <= least.y) break;
  }
  return best;
}

double cells_per_unit(const Range& range) { return last_node / range.width(); }

/// The grid's second axis is y - slope (x - x's low end), so that a thin slanted ridge fills the grid.
struct Shear {
  double slope = 0, spread = 0;
  Range range;
};

Shear find_shear(const Sample& sample, const Marginal& x, const Marginal& y) {
  // Some thousands of effective draws are plenty. The step is odd, to keep out of time with alternating rows.
  const auto step = 1 + 2 * static_cast<std::size_t>(sample.effective_size / 8192);
  // In units of the ranges, where nothing overflows.
  const auto each_point = [&, per_x = 1 / x.range.width(), per_y = 1 / y.range.width()](auto take) {
    for (std::size_t i = 0; i < x.values.size(); i += step)
      if (x.range.holds(x.values[i]) && y.range.holds(y.values[i]))
        take((x.values[i] - x.range.low) * per_x, (y.values[i] - y.range.low) * per_y,
             sample.points[i].weight);
  };
  double total = 0, su = 0, sv = 0, suu = 0, suv = 0, svv = 0;
  each_point([&](double u, double v, double w) {
    total += w, su += w * u, sv += w * v;
    suu += w * u * u, suv += w * u * v, svv += w * v * v;
  });
  const double uu = suu - su * su / total, uv = suv - su * sv / total, vv = svv - sv * sv / total;
  if (!(uv * uv > 0.25 * uu * vv) || !(uu > 0)) return {0, y.spread, y.range};
  const double slope = uv / uu, centre = (sv - slope * su) / total;
  const double sd = std::sqrt(std::max((vv - slope * uv) / total, 1e-6));
  Range seen{centre - sd, centre + sd};
  each_point([&](double u, double v, double) {
    seen.include(std::clamp(v - slope * u, centre - 6 * sd, centre + 6 * sd));
  });
  const double unit = y.range.width();
  return {slope * unit / x.range.width(),
          sd * unit,
          {y.range.low + unit * (seen.low - sd), y.range.low + unit * (seen.high + sd)}};
}

/// The density above which the draws themselves hold `share`, so that smoothing cannot change the coverage.
float find_level(const Grid& density, const Grid& weights, double share) {
  // Bisects on the bits, which order positive floats.
  std::uint32_t low = std::bit_cast<std::uint32_t>(1e-20F), high = std::bit_cast<std::uint32_t>(1e3F);
  while (high - low > 1 << 10) {
    const std::uint32_t middle = low + (high - low) / 2;
    const auto above = [level = std::bit_cast<float>(middle)](float w, float d) {
      return d >= level ? w : 0;
    };
    (total_of(combined(weights, density, above)) >= share ? low : high) = middle;
  }
  return std::bit_cast<float>(low);
}

}  // namespace

Marginal::Marginal(const Sample& sample, std::size_t index, const Column& column) {
  std::vector<std::pair<double, double>> sorted;
  for (const WeightedPoint& point : sample.points)
    if (std::abs(values.emplace_back(point.values[index])) < 1e300)
      sorted.emplace_back(values.back(), point.weight);
  if (sorted.empty()) return;
  boost::sort::pdqsort_branchless(sorted.begin(), sorted.end(),
                                  [](const auto& a, const auto& b) { return a.first < b.first; });
  for (std::size_t i = 1; i < sorted.size(); ++i) sorted[i].second += sorted[i - 1].second;
  const auto central = [&](double share) {
    const auto at = [&](double level) {
      return std::ranges::lower_bound(sorted, level * sorted.back().second, {},
                                      [](const auto& p) { return p.second; })
          ->first;
    };
    return Range{at((1 - share) / 2), at((1 + share) / 2)};
  };
  central_68 = central(0.68);
  central_95 = central(0.95);
  const Range most = central(0.998), limit = central(0.96).padded(0.6);
  range = Range{std::max(most.low, limit.low), std::min(most.high, limit.high)};
  if (!(range.width() > 1e-13 * std::abs(range.low) + 1e-290)) return;
  spread = std::max(central_68.width() / 2, range.width() / 50);

  std::vector<double> gaps;
  for (std::size_t i = 1; i < sorted.size(); ++i)
    if (sorted[i].first > sorted[i - 1].first) gaps.push_back(sorted[i].first - sorted[i - 1].first);
  std::ranges::nth_element(gaps, gaps.begin() + std::ssize(gaps) / 2);
  spacing = std::min(gaps[gaps.size() / 2], range.width());
  const Range wide = range.padded(0.12);
  // Bounds that the draws break, as a derived value's or a stale file's may, are not believed.
  range = {column.lower <= range.low ? std::max(wide.low, column.lower) : wide.low,
           column.upper >= range.high ? std::min(wide.high, column.upper) : wide.high};
}

std::vector<Point> density_curve(const Sample& sample, const Marginal& x) {
  if (!x.varies()) return {};
  const double scale = cells_per_unit(x.range);
  Binned binned(1);
  for (std::size_t i = 0; i < x.values.size(); ++i)
    if (x.range.holds(x.values[i]))
      binned.add({(x.values[i] - x.range.low) * scale, 0}, sample.points[i].weight, sample.half[i]);
  for (int node = 0; node < grid_size; ++node) binned.support[0][node] = share_between(node, 0, last_node);
  const double width = 1.7 * x.spread * scale * std::pow(sample.effective_size, -0.2);
  const GridRow density = estimate(binned, {width, 0}, {0.8 * x.spacing * scale, 0}, squared_error)[0][0];
  const double peak = std::ranges::max(density);
  std::vector<Point> curve;
  for (int node = 0; node < grid_size; ++node)
    curve.push_back({x.range.low + node / scale, density[node] / peak});
  return curve;
}

std::array<std::vector<Loop>, 2> credible_regions(const Sample& sample, const Marginal& x,
                                                  const Marginal& y) {
  if (!x.varies() || !y.varies()) return {};
  const Shear shear = find_shear(sample, x, y);
  if (!(shear.range.width() > 0) || !std::isfinite(shear.slope)) return {};
  const Point scale{cells_per_unit(x.range), cells_per_unit(shear.range)};
  const auto to_cells = [&](double at_x, double at_y) {
    const double along = at_x - x.range.low;
    return Point{along * scale.x, (at_y - shear.slope * along - shear.range.low) * scale.y};
  };
  Binned binned(grid_size);
  for (std::size_t i = 0; i < x.values.size(); ++i) {
    const Point at = to_cells(x.values[i], y.values[i]);
    if (x.range.holds(x.values[i]) && y.range.holds(y.values[i]) && at.y >= 0 && at.y < last_node + 1e-6)
      binned.add(at, sample.points[i].weight, sample.half[i]);
  }
  for (int column = 0; column < grid_size; ++column) {
    const double at_x = x.range.low + column / scale.x;
    const double low = std::max(0.0, to_cells(at_x, y.range.low).y),
                 high = std::min(last_node, to_cells(at_x, y.range.high).y);
    const float across = share_between(column, 0, last_node);
    for (int row = 0; row < grid_size; ++row)
      binned.support[row][column] = across * share_between(row, low, high);
  }
  const double factor = 1.6 * std::pow(sample.effective_size, -1.0 / 6);
  const std::vector<Grid> densities =
      estimate(binned, {factor * x.spread * scale.x, factor * shear.spread * scale.y},
               {0.8 * x.spacing * scale.x, 0.8 * y.spacing * scale.y}, region_areas);

  const Grid weights = binned.whole();
  std::array<std::vector<Loop>, contour_shares.size()> regions;
  for (std::size_t k = 0; k < contour_shares.size(); ++k) {
    regions[k] = trace_contours(densities[k], find_level(densities[k], weights, contour_shares[k]));
    for (Loop& loop : regions[k]) {
      for (Point& point : loop) {
        const double along = point.x / scale.x,
                     height = shear.range.low + point.y / scale.y + shear.slope * along;
        point = {std::min(x.range.low + along, x.range.high), std::clamp(height, y.range.low, y.range.high)};
      }
    }
  }
  return regions;
}

}  // namespace ergode::core::report
