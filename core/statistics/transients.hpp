// Finds draws from before the chains reached the posterior: those at their start, in a place to which none
// came back, and whole chains that are still in such a place.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "statistics/chain_history.hpp"

namespace ergode::core {

struct Transient {
  /// So many draws at the start of each chain should be dropped; 0 for none. At most half of the shortest.
  std::uint64_t draws = 0;
  std::string description;
  /// Empty, or a warning of a place that a chain left for good, and that is not low enough to be dismissed.
  std::string abandoned_mode;

  /// For draws that stay as they are.
  std::vector<std::string> warnings() const;
};

Transient find_transient(const Columns& columns, const std::vector<const ChainHistory*>& chains);

/// New starts for a run in which some chains are stranded far below another, in a place of no weight.
struct Regrouping {
  std::vector<double> starts;  ///< a whole point for each chain
  std::string description;
};

std::optional<Regrouping> find_stranded_chains(const Columns& columns,
                                               const std::vector<const ChainHistory*>& chains);

}  // namespace ergode::core
