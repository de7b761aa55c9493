// The statistics of a saved run, worked out again from its files.
#pragma once

#include "statistics/chain_history.hpp"
#include "store/saved_run.hpp"

namespace ergode::core {

/// Up to this many draws, `ergode summary` thins nothing.
inline constexpr std::uint64_t most_exact_draws = std::uint64_t{1} << 28;

/// A Markov run's chains, thinned to at most `most_draws` in all.
std::vector<ChainHistory> chain_histories(const SavedRun& run, std::uint64_t most_draws);
std::vector<const ChainHistory*> pointers_to(const std::vector<ChainHistory>& histories);

/// The run's summary with its statistics taken from the draws. A run that left none gets its best point and
/// a verdict from them too.
Summary recomputed_summary(const SavedRun& run, std::uint64_t most_draws = most_exact_draws);

}  // namespace ergode::core
