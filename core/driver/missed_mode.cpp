#include "driver/missed_mode.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <ergode/random.hpp>
#include <map>

#include "statistics/bounding_box.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

using Point = std::vector<double>;

/// The range of fewer distinct draws says nothing of the posterior's.
constexpr std::size_t fewest_draws_for_modes = 100;

/// A point is far outside if it passes the draws' range on some axis by this share of the range.
constexpr double range_margin = 0.1;

// What a mode adds to a variance, as a share of it. Above the first the run gets a warning, as the mode may
// be wider than the draws. Above the second it is doubted: a width would be over 12% low.
constexpr double telling_variance = 0.01, spoiling_variance = 0.3;

// A weighing by moved draws may well be half too low, and far more for a mode of another shape. So a peak is
// also judged by its height, as if it had this share of the draws' volume. With all of it, the tip of a thin
// ridge would be taken for a mode that matters.
constexpr double share_weighed = 0.5, least_volume = 0.2;

/// A point that met a mode by chance may lie this far below its peak.
double outskirts(std::size_t dimension) { return 4 + static_cast<double>(dimension); }

/// Covers the error of the draws' width, some four widths out.
constexpr double normal_tail_margin = 1;

// A valley lies this far, in ln posterior, below a point to each side on a line of so many points.
constexpr double least_valley = 0.5;
constexpr std::size_t points_on_line = 7, most_lines = 4;
/// The line ends at the highest of so many nearest draws, as a low one would hide the valley.
constexpr std::size_t neighbours = 10;

// The climb is a (1+1) evolution strategy with the one-fifth success rule. NLopt does not serve here: only a
// peak's rough height is wanted, the way there may cross walls of zero density, a budget or a signal ends it
// by an exception, and the program would have to link NLopt for these ten lines.
constexpr std::size_t climb_trials_per_dimension = 25;
constexpr double first_step = 0.3, longest_step = 0.5, step_after_success = 1.5, step_after_failure = 0.9;

constexpr std::size_t moved_draws = 40;

/// Each step of a slide covers this share of the way to the draws' mean.
constexpr double slide_step = 0.1;

// A few draws are strays if they lie this many times as far from the mean as all others.
constexpr std::size_t most_strays = 5;
constexpr double stray_gap = 2;

/// A stray draw in another mode stands for little of it, but would stretch the draws' range over it.
std::vector<WeightedPoint> without_strays(const Columns& columns, std::span<const WeightedPoint> draws) {
  std::vector<WeightedPoint> kept(draws.begin(), draws.end());
  Moments moments(columns.sampled.size());
  for (const WeightedPoint& draw : draws) moments.add(draw.values, draw.weight);
  for (std::size_t i = 0; i < columns.sampled.size() && kept.size() >= fewest_draws_for_modes; ++i) {
    const double mean = moments.mean(i);
    const auto distance = [&](const WeightedPoint& draw) { return std::abs(draw.values[i] - mean); };
    std::array<WeightedPoint, most_strays + 1> furthest;
    std::ranges::partial_sort_copy(kept, furthest, std::greater(), distance, distance);
    const double edge = stray_gap * distance(furthest.back());
    std::erase_if(kept, [&](const WeightedPoint& draw) { return distance(draw) > edge; });
  }
  return kept;
}

/// The mode that the draws are in, against which points outside it are weighed.
class SampledMode {
 public:
  SampledMode(const Columns& columns, std::span<const WeightedPoint> draws)
      : columns_(columns),
        dimension_(columns.sampled.size()),
        draws_(draws),
        moments_(columns.point_size()),
        box_(columns) {
    box_.add(draws);
    std::vector<double> logpriors;
    for (const WeightedPoint& draw : draws) {
      moments_.add(draw.values, draw.weight);
      logpriors.push_back(draw.values[logprior()]);
    }
    const auto quartile = logpriors.begin() + std::ssize(logpriors) / 4;
    std::ranges::nth_element(logpriors, quartile);
    low_logprior_ = *quartile;
  }

  bool has_volume() const { return box_.has_volume(); }

  /// Of the axes on which the point is far outside, the one where it is furthest.
  std::optional<std::size_t> outlying_axis(const Point& point) const {
    std::optional<std::size_t> found;
    for (std::size_t i = 0; i < dimension_; ++i)
      if (box_.is_outside(point.data(), i, range_margin) &&
          (!found || z_score(point, i) > z_score(point, *found)))
        found = i;
    return found;
  }

  /// The log of the share that a mode as wide as the draws would add to a variance, if it peaked at `point`.
  double log_added_variance(const Point& point) const {
    const auto axis = outlying_axis(point);
    return axis ? 2 * std::log(z_score(point, *axis)) - depth(point) : -INFINITY;
  }

  /// Whether a normal tail of the draws would be as high.
  bool is_in_normal_tail(const Point& point) const {
    const double pull = z_score(point, outlying_axis(point).value());
    return depth(point) > pull * pull / 2 - normal_tail_margin;
  }

  /// The highest point beyond a valley on the line from the draws to `far`, if there is a valley.
  std::optional<Point> hill_valley_test(const Point& far, const Evaluate& evaluate) const {
    const double* near = highest_neighbour(far);
    const std::size_t size = far.size();
    // The points crowd towards the draws, where the valley lies if the other mode is far wider.
    std::vector<double> line(points_on_line * size);
    for (std::size_t k = 0; k < points_on_line; ++k)
      for (std::size_t i = 0; i < dimension_; ++i)
        line[k * size + i] = std::lerp(near[i], far[i], std::pow((k + 1.0) / (points_on_line + 1), 2));
    evaluate(line);
    line.insert(line.end(), far.begin(), far.end());

    std::optional<Point> found;
    double rim = columns_.log_posterior(near), bottom = INFINITY;
    for (const double* point = line.data(); point != line.data() + line.size(); point += size) {
      const double height = columns_.log_posterior(point);
      if (height > bottom + least_valley && (!found || height > log_posterior(*found)))
        found.emplace(point, point + size);
      if (height < rim - least_valley) bottom = std::min(bottom, height);
      rim = std::max(rim, height);
    }
    return found;
  }

  /// Steps are differences between draws, and so have the posterior's shape. It stops early if the point
  /// comes back to the draws, as along a curved ridge.
  Point climb(Point point, const Evaluate& evaluate, Random& random) const {
    double step = first_step / std::sqrt(static_cast<double>(dimension_));
    for (std::size_t trial = 0; trial < climb_trials_per_dimension * (dimension_ + 1); ++trial) {
      if (!outlying_axis(point)) break;
      const double* from = draws_[random.below(draws_.size())].values;
      const double* to = draws_[random.below(draws_.size())].values;
      Point next = point;
      for (std::size_t i = 0; i < dimension_; ++i) next[i] += step * (to[i] - from[i]);
      evaluate(next);
      const bool higher = log_posterior(next) > log_posterior(point);
      if (higher) point = std::move(next);
      step = std::min(step * (higher ? step_after_success : step_after_failure), longest_step);
    }
    return point;
  }

  /// Moves the outlying parameter alone towards the draws while the density rises, which from a true peak it
  /// does not. The climb can stick in a tail, where a spike of another parameter's prior leaves room for no
  /// step.
  Point slide_inwards(Point point, const Evaluate& evaluate) const {
    while (const auto axis = outlying_axis(point)) {
      Point next = point;
      next[*axis] = std::lerp(point[*axis], moments_.mean(*axis), slide_step);
      evaluate(next);
      if (!(log_posterior(next) > log_posterior(point))) break;
      point = std::move(next);
    }
    return point;
  }

  /// The share that the mode round `peak` adds to a variance, by importance sampling with some draws moved
  /// there. Unlike a peak's height it sees a wider mode, but it underrates one of another shape.
  double sample_added_variance(const Point& peak, const Evaluate& evaluate) const {
    const std::size_t size = peak.size();
    const auto source = [&](std::size_t k) { return draws_[k * draws_.size() / moved_draws].values; };
    std::vector<double> moved(moved_draws * size);
    for (std::size_t k = 0; k < moved_draws; ++k)
      for (std::size_t i = 0; i < dimension_; ++i)
        moved[k * size + i] = peak[i] + (source(k)[i] - moments_.mean(i));
    evaluate(moved);
    double added = 0;
    for (std::size_t k = 0; k < moved_draws; ++k) {
      const Point point(&moved[k * size], &moved[k * size] + size);
      if (const auto axis = outlying_axis(point))
        added += std::exp(log_posterior(point) - columns_.log_posterior(source(k))) *
                 std::pow(z_score(point, *axis), 2);
    }
    return added / moved_draws;
  }

  std::string describe(const Point& point) const {
    const std::size_t i = outlying_axis(point).value();
    const double below = depth(point);
    return fmt::format("near {} = {}, where ln posterior is {:.1f} {} than at the draws' peak, at {}",
                       columns_.sampled[i].name, round_to_error(point[i], moments_.sd(i)), std::abs(below),
                       below < 0 ? "higher" : "lower", with_error(moments_.mean(i), moments_.sd(i)));
  }

 private:
  std::size_t logprior() const { return columns_.value_count(); }
  /// Below the peak that a normal of the draws' widths would have. A prior such as 1 / x is far higher at
  /// most draws than at those that set the widths, so its lower quartile stands for it.
  double depth(const Point& point) const {
    const double usual = low_logprior_ + moments_.mean(logprior() + 1);
    return usual + static_cast<double>(dimension_) / 2 - log_posterior(point);
  }
  double z_score(const Point& point, std::size_t i) const {
    return std::abs(point[i] - moments_.mean(i)) / moments_.sd(i);
  }

  const double* highest_neighbour(const Point& point) const {
    std::vector<std::pair<double, std::size_t>> by_distance;
    for (const WeightedPoint& draw : draws_) {
      double squares = 0;
      for (std::size_t i = 0; i < dimension_; ++i)
        squares += std::pow((draw.values[i] - point[i]) / moments_.sd(i), 2);
      by_distance.emplace_back(squares, by_distance.size());
    }
    std::array<std::pair<double, std::size_t>, neighbours> nearest;
    static_assert(neighbours <= fewest_draws_for_modes - most_strays);
    std::ranges::partial_sort_copy(by_distance, nearest);
    const auto height = [&](const auto& one) { return columns_.log_posterior(draws_[one.second].values); };
    return draws_[std::ranges::max(nearest, {}, height).second].values;
  }

  const Columns& columns_;
  std::size_t dimension_;
  std::span<const WeightedPoint> draws_;
  Moments moments_;
  BoundingBox box_;
  double low_logprior_ = 0;
};

}  // namespace

std::optional<MissedMode> find_missed_mode(const Columns& columns, std::span<const WeightedPoint> draws,
                                           const std::vector<std::vector<double>>& candidates,
                                           const Evaluate& evaluate, std::uint64_t seed) {
  if (draws.size() < fewest_draws_for_modes || candidates.empty()) return std::nullopt;
  const std::vector<WeightedPoint> bulk = without_strays(columns, draws);
  const SampledMode sampled(columns, bulk);
  if (!sampled.has_volume()) return std::nullopt;
  const double least = std::log(telling_variance);
  std::map<double, const Point*, std::greater<>> suspects;
  for (const Point& point : candidates)
    if (const double added = sampled.log_added_variance(point);
        added > least - outskirts(columns.sampled.size()) && !sampled.is_in_normal_tail(point))
      suspects.emplace(added, &point);

  Random random(seed);
  std::optional<MissedMode> found;
  std::size_t lines = 0;
  for (const auto& suspect : suspects) {
    if (++lines > most_lines || (found && found->spoils_widths)) break;
    const std::optional<Point> beyond = sampled.hill_valley_test(*suspect.second, evaluate);
    if (!beyond) continue;
    const Point peak = sampled.slide_inwards(sampled.climb(*beyond, evaluate, random), evaluate);
    if (const double added = sampled.log_added_variance(peak); added > least)
      found = {"the chains seem to have missed another mode, or a thin tail, " + sampled.describe(peak) +
                   ". Try tempering or nested",
               added > std::log(spoiling_variance / least_volume) ||
                   sampled.sample_added_variance(peak, evaluate) > spoiling_variance * share_weighed};
  }
  return found;
}

}  // namespace ergode::core
