#include <ergode/math.hpp>
#include <kit/gradient/windows.hpp>

namespace ergode::kit {
namespace {

/// Gradients cannot tell that a wall or a circle confines a parameter. This is the precision of a normal
/// that would confine it as much.
double unseen_precision(std::size_t i, const Geometry& geometry, const Space& space, bool walls_hidden) {
  const double lower = space.lower()[i], upper = space.upper()[i], spread = geometry.spread[i];
  if (space.periodic(i)) return 12 / ((upper - lower) * (upper - lower));
  const double room = std::min(geometry.centre[i] - lower, upper - geometry.centre[i]);
  return !walls_hidden && room < 2.2 * spread ? 1 / (spread * spread) : 0;
}

}  // namespace

bool recentre_on(Geometry& geometry, const Space& space, const Windows& windows) {
  const std::size_t dimension = space.dimension();
  std::vector<double> mean(dimension), scatter(dimension);
  std::vector<double> position_scatter(dimension), gradient_scatter(dimension);
  double count = 0;
  for (const Window* window : windows) {
    for (std::size_t at = 0; at < window->positions.size(); at += dimension) {
      count += 1;
      for (std::size_t i = 0; i < dimension; ++i) {
        const double shift = window->positions[at + i] - mean[i];
        mean[i] += shift / count;
        scatter[i] += shift * (window->positions[at + i] - mean[i]);
        if (at == 0) continue;
        position_scatter[i] += square(window->positions[at + i] - window->positions[at + i - dimension]);
        gradient_scatter[i] += square(window->gradients[at + i] - window->gradients[at + i - dimension]);
      }
    }
  }
  if (count < static_cast<double>(windows.size() + 2)) return false;
  std::vector<double> spread(dimension);
  for (std::size_t i = 0; i < dimension; ++i) {
    // Chains that have not yet spread out would pass a flat parameter for one that is clear of its walls.
    const double implied = std::sqrt(std::sqrt(position_scatter[i] / gradient_scatter[i]));
    spread[i] = std::max(std::sqrt(scatter[i] / (count - 1)), std::fmin(implied, space.scale()[i]));
  }
  geometry.recentre(space, std::move(mean), std::move(spread));
  return true;
}

Deviations deviations_of(const Windows& windows, const Geometry& geometry, const Space& space,
                         bool walls_hidden) {
  const std::size_t dimension = space.dimension();
  Deviations sample{dimension};
  for (const Window* window : windows) {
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

bool still_climbing(const Window& window, std::size_t dimension) {
  const std::span<const double> values = window.log_densities;
  const std::size_t half = values.size() / 2;
  if (half == 0) return false;
  const double rise = (sum(values.last(half)) - sum(values.first(half))) / static_cast<double>(half);
  return rise > 1 + 2 * std::sqrt(static_cast<double>(dimension) / 2);
}

}  // namespace ergode::kit
