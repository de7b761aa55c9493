#include "modes.hpp"

#include <algorithm>
#include <cmath>
#include <ergode/math.hpp>
#include <map>
#include <numbers>

namespace ergode::nested {
namespace {

constexpr std::size_t fewest_in_new_mode = 3;
constexpr std::size_t probes = 5;
constexpr double negligible_depth = 8;  // in ln L
constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double full_turn = 2 * std::numbers::pi;

std::map<std::uint32_t, Members> by_mode(const LivePoints& live, const Members& members) {
  std::map<std::uint32_t, Members> groups;
  for (const std::uint32_t i : members) groups[live[i].mode].push_back(i);
  return groups;
}

void largest_first(std::vector<Members>& groups) {
  std::ranges::stable_sort(groups, std::greater(), [](const Members& group) { return group.size(); });
}

}  // namespace

void DeadWeight::merge(const DeadWeight& other) {
  if (other.log_weight == kit::log_of_zero) return;
  log_weight = log_add_exp(log_weight, other.log_weight);
  log_squares = log_add_exp(log_squares, other.log_squares);
  best_loglike = std::max(best_loglike, other.best_loglike);
  const double share = std::exp(other.log_weight - log_weight);
  means.resize(other.means.size());
  for (std::size_t j = 0; j < means.size(); ++j) means[j] = std::lerp(means[j], other.means[j], share);
}

inline double Modes::separation(Position a, Position b, double enough) const {
  double sum = 0;
  for (std::size_t j = 0; j < a.size() && sum < enough; ++j) {
    const double apart = std::abs(a[j] - b[j]);
    sum += std::pow((space_.periodic(j) ? std::min(apart, 1 - apart) : apart) * scales_[j], 2);
  }
  return sum;
}

std::uint32_t Modes::classify(Position unit, const LivePoints& live, const Bound& bound) const {
  if (dead_weights_.size() == 1) return 0;
  std::vector<double> position(unit.size());
  bound.from_unit(unit, position);
  if (const auto mode = mode_of_ellipsoid_[nearest_ellipsoid(bound.ellipsoids(), position)]) return *mode;
  const auto distance = [&](const LivePoint& point) { return separation(unit, point.unit, infinity); };
  return std::ranges::min_element(live, {}, distance)->mode;
}

void Modes::add_dead(const LivePoint& dead, double log_weight, std::span<LivePoint> survivors) {
  DeadWeight dead_weight{log_weight, 2 * log_weight, dead.loglike};
  for (std::size_t j = 0; j < space_.dimension(); ++j) {
    if (space_.periodic(j)) {
      const double angle =
          full_turn * (dead.point[j] - space_.lower()[j]) / (space_.upper()[j] - space_.lower()[j]);
      dead_weight.means.insert(dead_weight.means.end(), {std::cos(angle), std::sin(angle)});
    } else {
      dead_weight.means.push_back(dead.point[j]);
    }
  }
  dead_weight.merge(dead.dead_weight);

  DeadWeight* nearest = &dead_weights_[dead.mode];
  double least = infinity;
  // The search is the dearest part of an iteration, and far below the other points no weight matters.
  const bool matters = dividing_ && !survivors.empty() &&
                       dead.loglike > survivors[survivors.size() / 2].loglike - negligible_depth;
  if (!matters) return nearest->merge(dead_weight);
  for (LivePoint& point : survivors) {
    if (point.mode != dead.mode) continue;
    const double distance = separation(dead.unit, point.unit, least);
    if (distance < least) least = distance, nearest = &point.dead_weight;
  }
  nearest->merge(dead_weight);
}

void Modes::regroup(Chain& chain, LivePoints& live, const Bound& bound, const std::vector<Members>& members,
                    double threshold) {
  std::vector<Members> islands(bound.islands().size());
  std::ranges::fill(scales_, 0);
  for (std::size_t e = 0; e < members.size(); ++e) {
    Members& island = islands[bound.island_of(e)];
    island.insert(island.end(), members[e].begin(), members[e].end());
    for (std::size_t j = 0; j < scales_.size(); ++j)
      scales_[j] += bound.ellipsoids()[e].extent(j) * static_cast<double>(members[e].size());
  }
  for (double& scale : scales_) scale = static_cast<double>(live.size()) / scale;

  for (const Members& island : islands) join(chain, live, island, threshold);
  if (dividing_ && islands.size() > 1) divide(chain, live, islands, threshold);

  mode_of_ellipsoid_.clear();
  for (const Members& inside : members) {
    const std::uint32_t mode = live[inside.front()].mode;
    const bool agree = std::ranges::all_of(inside, [&](std::uint32_t i) { return live[i].mode == mode; });
    mode_of_ellipsoid_.push_back(agree ? std::optional(mode) : std::nullopt);
  }
}

bool Modes::connected(Chain& chain, const LivePoints& live, const Members& one, const Members& other,
                      double threshold) const {
  Position from = live[one.front()].unit, to = live[other.front()].unit;
  double least = infinity;
  for (const std::uint32_t i : one) {
    for (const std::uint32_t k : other) {
      const double distance = separation(live[i].unit, live[k].unit, least);
      if (distance < least) least = distance, from = live[i].unit, to = live[k].unit;
    }
  }
  Batch between = space_.batch(probes);
  std::vector<double> unit(from.size());
  for (std::size_t i = 0; i < probes; ++i) {
    for (std::size_t j = 0; j < unit.size(); ++j) {
      const double step = space_.periodic(j) ? std::remainder(to[j] - from[j], 1) : to[j] - from[j];
      unit[j] = from[j] + step * static_cast<double>(i + 1) / (probes + 1);
      unit[j] -= std::floor(unit[j]);
    }
    space_.from_unit(unit, between[i].x());
  }
  chain.evaluate(between);
  for (std::size_t i = 0; i < probes; ++i)
    if (between[i].loglike() <= threshold) return false;
  return true;
}

// A contour only ever comes apart, so this undoes a division that a chance gap in a thin ridge caused.
void Modes::join(Chain& chain, LivePoints& live, const Members& island, double threshold) {
  std::vector<Members> groups;
  for (auto& [mode, group] : by_mode(live, island)) groups.push_back(std::move(group));
  largest_first(groups);
  const std::uint32_t kept = live[groups.front().front()].mode;
  for (const Members& group : std::span(groups).subspan(1)) {
    if (!connected(chain, live, groups.front(), group, threshold)) continue;
    const std::uint32_t joined = live[group.front()].mode;
    for (const std::uint32_t i : group) live[i].mode = kept;
    if (std::ranges::count(live, joined, &LivePoint::mode) == 0)
      dead_weights_[kept].merge(std::exchange(dead_weights_[joined], {}));
  }
}

void Modes::divide(Chain& chain, LivePoints& live, const std::vector<Members>& islands, double threshold) {
  std::map<std::uint32_t, std::vector<Members>> pieces;
  for (const Members& island : islands)
    for (auto& [mode, piece] : by_mode(live, island)) pieces[mode].push_back(std::move(piece));

  for (auto& [mode, parts] : pieces) {
    largest_first(parts);
    for (std::size_t p = 1; p < parts.size() && parts[p].size() >= fewest_in_new_mode; ++p) {
      Members rest;
      for (std::size_t q = 0; q < parts.size(); ++q)
        if (q != p) rest.insert(rest.end(), parts[q].begin(), parts[q].end());
      if (connected(chain, live, parts[p], rest, threshold)) continue;
      for (const std::uint32_t i : parts[p]) live[i].mode = static_cast<std::uint32_t>(dead_weights_.size());
      dead_weights_.emplace_back();
    }
  }
}

std::vector<Mode> Modes::list() const {
  std::vector<Mode> modes;
  for (const DeadWeight& dead_weight : dead_weights_) {
    if (dead_weight.log_weight == kit::log_of_zero) continue;
    Mode& mode = modes.emplace_back(Mode{dead_weight.log_weight,
                                         std::exp(2 * dead_weight.log_weight - dead_weight.log_squares),
                                         dead_weight.best_loglike});
    const double* mean = dead_weight.means.data();
    for (std::size_t j = 0; j < space_.dimension(); ++j, ++mean) {
      if (space_.periodic(j)) {
        const double turns = std::atan2(mean[1], mean[0]) / full_turn;
        mode.mean.push_back(std::lerp(space_.lower()[j], space_.upper()[j], turns - std::floor(turns)));
        ++mean;
      } else {
        mode.mean.push_back(*mean);
      }
    }
  }
  std::ranges::stable_sort(modes, std::greater(), &Mode::log_evidence);
  return modes;
}

}  // namespace ergode::nested
