#include <array>
#include <kit/hamiltonian/window_draws.hpp>
#include <kit/linalg/running_moments.hpp>

namespace ergode::kit {
namespace {

/// Within this many standard deviations of the mean, a wall cuts into the posterior.
constexpr double near_wall = 2.2;
/// A rise in the log-density over one window that only a chain far from the posterior makes.
constexpr double far_rise_base = 100, far_rise_per_dimension = 5;

/// Gradients cannot tell that a wall or a circle confines a parameter. This is the precision of a normal
/// that would confine it as much.
double unseen_precision(std::size_t i, const Geometry& geometry, const Space& space, bool walls_hidden) {
  const double lower = space.lower()[i], upper = space.upper()[i], spread = geometry.spread[i];
  if (space.periodic(i)) return 12 / ((upper - lower) * (upper - lower));
  if (walls_hidden || !has_wall(space, i)) return 0;
  const double room = std::min(geometry.centre[i] - lower, upper - geometry.centre[i]);
  const double width = room < near_wall * spread ? spread : space.scale()[i];
  return 1 / (width * width);
}

/// Sums over the windows of one parameter, each about its own mean.
struct Scatter {
  double count = 0, total = 0, lowest_mean = HUGE_VAL, highest_mean = -HUGE_VAL;
  double of_position = 0, of_gradient = 0;

  void add(const WindowDraws& window, std::size_t i, std::size_t dimension) {
    RunningMoments moments(2);
    for (std::size_t at = i; at < window.positions.size(); at += dimension)
      moments.add(std::array{window.positions[at], window.gradients[at]});
    const double rows = moments.count(), position = moments.mean(0);
    if (rows == 0) return;
    of_position += moments.scatter(0, 0);
    of_gradient += moments.scatter(1, 1);
    count += rows;
    total += rows * position;
    lowest_mean = std::min(lowest_mean, position);
    highest_mean = std::max(highest_mean, position);
  }
};

double mean_of(std::span<const double> values) { return sum(values) / static_cast<double>(values.size()); }

double rise(const WindowDraws& window) {
  const std::span<const double> values = window.log_densities;
  const std::size_t half = values.size() / 2;
  return half == 0 ? 0 : mean_of(values.last(half)) - mean_of(values.first(half));
}

/// The most by which the mean log-density differs between stretches of chains that are in equilibrium. On a
/// normal its standard deviation is the root of d / 2.
double usual_difference(std::size_t dimension) {
  return 1 + 2 * std::sqrt(static_cast<double>(dimension) / 2);
}

}  // namespace

bool recentre_on(Geometry& geometry, const Space& space, const Windows& windows) {
  const auto groups = static_cast<double>(windows.size());
  for (std::size_t i = 0; i < space.dimension(); ++i) {
    Scatter scatter;
    for (const WindowDraws* window : windows) scatter.add(*window, i, space.dimension());
    if (scatter.count < groups + 2) return false;
    // Chains that have not yet spread out would pass a flat parameter for one that is clear of its walls.
    const double implied =
        std::fmin(std::sqrt(std::sqrt(scatter.of_position / scatter.of_gradient)), space.scale()[i]);
    geometry.centre[i] = scatter.total / scatter.count;
    geometry.spread[i] = std::max(std::sqrt(scatter.of_position / (scatter.count - groups)), implied);
    const double old_slope = geometry.slope(i);
    geometry.coordinates.fit(i, scatter.lowest_mean, scatter.highest_mean, geometry.spread[i]);
    geometry.metric.rescale(i, old_slope / geometry.slope(i));
  }
  return true;
}

CentredDraws centred_draws_of(const Windows& windows, const Geometry& geometry, const Space& space,
                              bool walls_hidden) {
  const std::size_t dimension = space.dimension();
  CentredDraws sample{dimension};
  for (const WindowDraws* window : windows) {
    const std::size_t first = sample.rows(), offset = first * dimension, size = window->positions.size();
    sample.positions.resize(offset + size);
    sample.gradients.resize(offset + size);
    for (std::size_t i = 0; i < dimension && size > 0; ++i) {
      const double precision = unseen_precision(i, geometry, space, walls_hidden);
      for (std::size_t at = i; at < size; at += dimension) {
        const double x = window->positions[at];
        const double y = space.periodic(i) ? space.difference(i, x, window->positions[i])
                                           : geometry.coordinates.coordinate(i, x);
        const Unconstrained::Local local = geometry.coordinates.at(i, y);
        sample.positions[offset + at] = y;
        sample.gradients[offset + at] = window->gradients[at] * local.slope + local.bend - precision * y;
      }
    }
    sample.close_group(first);
  }
  return sample;
}

bool still_climbing(const WindowDraws& window, std::size_t dimension) {
  return rise(window) > usual_difference(dimension);
}

bool far_below(const WindowDraws& window, std::size_t dimension) {
  return rise(window) > far_rise_base + far_rise_per_dimension * static_cast<double>(dimension);
}

bool at_one_level(const Windows& windows, std::size_t dimension) {
  std::vector<double> levels;
  for (const WindowDraws* window : windows) levels.push_back(mean_of(window->log_densities));
  return std::ranges::max(levels) - std::ranges::min(levels) < 2 * usual_difference(dimension);
}

}  // namespace ergode::kit
