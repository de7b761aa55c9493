// Which neighbouring levels try to swap in a step, and in what order.
#pragma once

#include <algorithm>
#include <ergode/random.hpp>
#include <string>
#include <vector>

namespace ergode::tempering {

enum class SwapOrder { single, random_permutation, sweep, non_reversible };

inline SwapOrder swap_order_called(const std::string& name) {
  if (name == "single") return SwapOrder::single;
  if (name == "randperm") return SwapOrder::random_permutation;
  return name == "sweep" ? SwapOrder::sweep : SwapOrder::non_reversible;
}

/// Fills `pairs` with the lower level of each pair, out of `count` pairs.
inline void choose_pairs(SwapOrder order, std::size_t count, std::uint64_t step, Random& random,
                         std::vector<std::size_t>& pairs) {
  pairs.clear();
  if (count == 0) return;
  switch (order) {
    case SwapOrder::single:
      pairs.push_back(random.below(count));
      break;
    case SwapOrder::random_permutation:
      for (std::size_t i = 0; i < count; ++i) {
        pairs.push_back(i);
        std::swap(pairs[i], pairs[random.below(i + 1)]);
      }
      break;
    case SwapOrder::sweep:
      for (std::size_t i = 0; i < count; ++i) pairs.push_back(i);
      if (random.uniform() < 0.5) std::ranges::reverse(pairs);
      break;
    case SwapOrder::non_reversible:  // Syed, Bouchard-Cote, Deligiannidis and Doucet, arXiv:1905.02939
      for (std::size_t i = step % 2; i < count; i += 2) pairs.push_back(i);
      break;
  }
}

}  // namespace ergode::tempering
