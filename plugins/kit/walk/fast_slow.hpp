// Finds the parameters that touch only cheap modules, and how often to move them (Lewis 2013).
#pragma once

#include <algorithm>
#include <bit>
#include <ergode/sampler_setup.hpp>
#include <kit/text.hpp>
#include <numeric>
#include <string>
#include <vector>

namespace ergode::kit {

/// Moves per step for each parameter, from the seconds that changing it costs. Timings are noisy, so the
/// answer is coarse: a new block begins only at a fourfold drop in cost, and the numbers are powers of two.
inline std::vector<std::int64_t> oversampling_for(std::span<const double> costs) {
  constexpr double least_drop = 4;
  constexpr double negligible = 2e-5;   // seconds; below this a block saves less than its own moves cost
  constexpr double moves_to_renew = 4;  // for each fast parameter
  constexpr double least_cost = 1e-9;   // seconds; a timing may be zero
  std::vector<std::size_t> order(costs.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t i) { return costs[i]; });

  std::vector<std::int64_t> moves(costs.size(), 1);
  std::uint64_t repeats = 1;
  for (std::size_t k = 1; k < order.size(); ++k) {
    const double slower = costs[order[k - 1]], cost = costs[order[k]];
    if (slower > negligible && slower >= least_drop * cost) {
      // Spend at most half of the slow call's time, and no more moves than renew the fast parameters.
      const double affordable = costs[order[0]] / std::max(cost, least_cost) / 2;
      const double useful = moves_to_renew * static_cast<double>(order.size() - k);
      repeats =
          std::max(2 * repeats, std::bit_floor(static_cast<std::uint64_t>(std::min(affordable, useful))));
    }
    moves[order[k]] = static_cast<std::int64_t>(repeats);
  }
  return moves;
}

inline void describe_fast_slow_options(SamplerDescription& about) {
  about
      .integer("oversample",
               "Moves per step, more for parameters that touch only cheap modules; 1 moves all together; "
               "default: from timings")
      .per_parameter()
      .between(1, 10000);
  about
      .integer("fast_moves",
               "Moves per step for every parameter that is found to be fast, in place of `oversample`")
      .between(1, 10000);
}

namespace detail {

/// Chooses `oversample` from the timings, says so, and records it for a replay.
inline std::vector<std::int64_t> decide_oversampling(SamplerSetup& setup) {
  const Space space = setup.space();
  std::vector<double> costs(space.dimension());
  for (std::size_t i = 0; i < costs.size(); ++i) costs[i] = space.cost(i);
  std::vector<std::int64_t> moves = oversampling_for(costs);
  for (std::int64_t& count : moves)
    if (count > 1) count = setup.integer("fast_moves", count);
  setup.decide("oversample", moves);

  std::string fast;
  for (std::size_t i = 0; i < moves.size(); ++i)
    if (moves[i] > 1) add_to_list(fast, space.name(i) + " x" + std::to_string(moves[i]));
  if (!fast.empty()) setup.note("fast parameters, oversampled without the slow modules: " + fast);
  return moves;
}

}  // namespace detail

/// The value of `oversample`, given or chosen.
inline std::vector<std::int64_t> read_oversampling(SamplerSetup& setup) {
  std::vector<std::int64_t> moves =
      setup.has("oversample") ? setup.integers("oversample") : detail::decide_oversampling(setup);
  if (!setup.has("fast_moves")) return moves;
  // Later chains and a replay find both options set, so the two may stand together if they agree.
  const std::int64_t fast = setup.integer("fast_moves");
  if (std::ranges::any_of(moves, [&](std::int64_t count) { return count != 1 && count != fast; }))
    throw OptionError("fast_moves", "'fast_moves' and 'oversample' disagree: give only one of them");
  if (std::ranges::count(moves, fast) == 0)
    setup.warn("'fast_moves' has no effect: no parameter counts as fast, by the timings or by 'oversample'");
  return moves;
}

}  // namespace ergode::kit
