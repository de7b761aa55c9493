// Why a stage ended.
#pragma once

#include <cstdint>

namespace ergode::core {

enum class Ending : std::uint8_t {
  rule_met,
  draws_made,
  finished,
  heavy_tail,
  stalled,
  out_of_evaluations,
  out_of_time,
  cancelled
};

/// Whether the stage did all that it was asked to.
inline bool is_complete(Ending ending) { return ending <= Ending::heavy_tail; }

}  // namespace ergode::core
