#include "statistics/transients.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "statistics/bounding_box.hpp"
#include "statistics/markov_statistics.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

constexpr std::uint64_t fewest_draws = 64;

/// A chain began elsewhere if its first draw lies outside the later draws' range by this share of it.
constexpr double range_margin = 0.25;

/// A drift is a transient if it lies so many standard deviations of ln posterior below the later draws.
constexpr double least_depth = 2;

// A chain stayed in a separate mode if it made this many moves there, this many widths from the later draws.
constexpr std::size_t fewest_moves_in_mode = 20;
constexpr double least_gap = 4;

/// A mode is negligible if it would add less than this share to every variance.
constexpr double negligible_variance = 0.03;

// To give a chain up takes a margin in the log of that share, since a volume is only guessed from the widths
// along the axes. These are for each dimension.
constexpr double stranded_margin = 2, hopeless_margin = 50;

using Draws = std::span<const WeightedPoint>;

/// Of the sampled parameters, and then of ln posterior. A periodic parameter has no place to leave, and reads
/// 0.
Moments moments_of(const Columns& columns, std::span<const Draws> parts) {
  const std::size_t dimension = columns.sampled.size();
  Moments found(dimension + 1);
  std::vector<double> values(dimension + 1);
  for (const Draws part : parts) {
    for (const WeightedPoint& point : part) {
      for (std::size_t i = 0; i < dimension; ++i)
        values[i] = columns.sampled[i].periodic ? 0 : point.values[i];
      values.back() = columns.log_posterior(point.values);
      found.add(values.data(), point.weight);
    }
  }
  return found;
}

/// A stretch of one chain, beside the draws that are taken for the posterior.
struct Comparison {
  Comparison(const Moments& stretch, std::size_t moves, const Moments& posterior, const Columns& columns)
      : depth(posterior.mean(columns.sampled.size()) - stretch.mean(columns.sampled.size())) {
    double log_volume = 0, offset = 0;
    std::size_t furthest = 0;
    for (std::size_t i = 0; i < columns.sampled.size(); ++i) {
      if (!(posterior.sd(i) > 0)) continue;
      // A short stay may not show a mode's whole width.
      const double width = std::max(stretch.sd(i), posterior.sd(i));
      const double distance = std::abs(stretch.mean(i) - posterior.mean(i));
      log_volume += std::log(width / posterior.sd(i));
      is_mode = is_mode || (moves >= fewest_moves_in_mode && distance > least_gap * width);
      if (distance / posterior.sd(i) > offset) offset = distance / posterior.sd(i), furthest = i;
    }
    // Its mass is about its density times its volume.
    log_added_variance = log_volume - depth + 2 * std::log1p(offset);
    place = fmt::format("{} = {}, where ln posterior is {:.3g} {} than at {}", columns.sampled[furthest].name,
                        with_error(stretch.mean(furthest), stretch.sd(furthest)), std::abs(depth),
                        depth < 0 ? "higher" : "lower",
                        with_error(posterior.mean(furthest), posterior.sd(furthest)));
  }

  double depth;               // in ln posterior
  double log_added_variance;  // were it a mode, as a share of the variance that it adds most to
  bool is_mode = false;
  std::string place;
};

/// Each chain's draws, at one length and stride. There are none if the chains are too short to judge.
struct KeptDraws {
  explicit KeptDraws(const std::vector<const ChainHistory*>& chains) : stride(common_stride(chains)) {
    if (!chains.empty()) length = std::ranges::min(chains, {}, &ChainHistory::draws)->draws();
    if (length < fewest_draws) return;
    for (const ChainHistory* chain : chains) {
      const Draws draws = whole.emplace_back(chain->thinned(stride, length));
      std::size_t middle = 0;
      for (double left = total_weight(draws) / 2; (left -= draws[middle].weight) >= 0;) ++middle;
      second_halves.push_back(draws.subspan(middle));
    }
  }

  std::uint64_t stride, length = 0;
  std::vector<std::vector<WeightedPoint>> whole;
  std::vector<Draws> second_halves;
};

}  // namespace

std::vector<std::string> Transient::warnings() const {
  std::vector<std::string> found;
  if (draws > 0)
    found.push_back(
        fmt::format("warm-up ended too soon: {}. Drop the first {} of each chain, as with "
                    "`ergode summary --burn {}`",
                    description, count_of(draws, "draw"), draws));
  if (!abandoned_mode.empty()) found.push_back(abandoned_mode);
  return found;
}

Transient find_transient(const Columns& columns, const std::vector<const ChainHistory*>& chains) {
  Transient found;
  const KeptDraws kept(chains);
  const std::size_t logpost = columns.sampled.size();
  BoundingBox box(columns);
  for (const Draws half : kept.second_halves) box.add(half);
  std::optional<Moments> late;
  for (std::size_t c = 0; c < kept.whole.size(); ++c) {
    const Draws draws = kept.whole[c];
    if (box.contains(draws[0].values, range_margin)) continue;
    if (!late) late = moments_of(columns, kept.second_halves);
    const auto arrival = std::ranges::find_if(draws, [&](auto& one) { return box.contains(one.values, 0); });
    const Draws stay(draws.begin(), arrival);
    const Comparison origin(moments_of(columns, {&stay, 1}), stay.size(), *late, columns);
    const std::string description = fmt::format("chain {} began at {}", c + 1, origin.place);
    if (origin.is_mode && origin.log_added_variance > std::log(negligible_variance)) {
      found.abandoned_mode =
          description + ", and no chain came back. That may be a separate mode: try tempering or nested";
      continue;
    }
    if (!origin.is_mode && origin.depth < least_depth * late->sd(logpost)) continue;

    // The rest of the way up belongs to the transient too.
    const auto settled = std::find_if(arrival, draws.end(), [&](const WeightedPoint& one) {
      return columns.log_posterior(one.values) >= late->mean(logpost);
    });
    const auto cut = kept.stride * static_cast<std::uint64_t>(total_weight({draws.begin(), settled}));
    if (cut <= found.draws) continue;
    found.draws = std::min(cut, kept.length / 2);
    found.description = description;
  }
  return found;
}

std::optional<Regrouping> find_stranded_chains(const Columns& columns,
                                               const std::vector<const ChainHistory*>& chains) {
  const KeptDraws kept(chains);
  if (kept.whole.empty()) return std::nullopt;
  const std::size_t logpost = columns.sampled.size();
  std::vector<Moments> moments;
  for (const Draws& half : kept.second_halves) moments.push_back(moments_of(columns, {&half, 1}));
  const auto highest =
      std::ranges::max_element(moments, {}, [&](const Moments& one) { return one.mean(logpost); });
  const Draws refuge = kept.second_halves[highest - moments.begin()];
  if (refuge.size() < fewest_moves_in_mode) return std::nullopt;

  const auto dimension = static_cast<double>(columns.sampled.size());
  Regrouping found;
  for (std::size_t c = 0; c < chains.size(); ++c) {
    const Comparison low(moments[c], kept.second_halves[c].size(), *highest, columns);
    // A chain that creeps, as in the mouth of a funnel, has seen too little of its place to weigh it.
    const bool weighed = low.is_mode && moments[c].sd(logpost) > std::sqrt(dimension / 2) / 2;
    const double margin = weighed ? stranded_margin : hopeless_margin;
    const bool stranded = low.log_added_variance < -margin * (dimension + 5);
    const double* start =
        stranded ? refuge[c * refuge.size() / chains.size()].values : chains[c]->last().data();
    found.starts.insert(found.starts.end(), start, start + columns.point_size());
    if (stranded) found.description = fmt::format("chain {} is stranded at {}", c + 1, low.place);
  }
  return found.description.empty() ? std::nullopt : std::optional(found);
}

}  // namespace ergode::core
