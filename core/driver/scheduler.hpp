// Spreads the chains of one leg over the pool's seats.
#pragma once

#include "driver/chain_host.hpp"

namespace ergode::core {

struct LegOutcome {
  bool interrupted = false;  ///< a step was cut short, so the chains' state cannot be saved
  double idle_seconds = 0;   ///< from the first seat's pause to the last one's
};

/// Steps every chain that is due, until none is or the run is paused.
LegOutcome run_leg(const RunContext& run, std::span<const std::unique_ptr<ChainHost>> chains,
                   std::uint64_t last_step, std::uint64_t wanted_draws);

}  // namespace ergode::core
