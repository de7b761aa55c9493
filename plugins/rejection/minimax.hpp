// Shapes an envelope so that the highest ratio of posterior to envelope is as low as it can be.
#pragma once

#include <vector>

#include "envelope.hpp"

namespace ergode::rejection {

struct Trial {
  std::vector<double> unit;
  double loglike = 0, log_envelope = 0;

  double log_ratio() const { return loglike - log_envelope; }
  void state(auto& archive) { archive(unit, loglike, log_envelope); }
};

/// The acceptance rate is the evidence over that ratio. Searches from `start`, and judges by the trials.
Envelope minimax_envelope(const Envelope& start, const std::vector<Trial>& trials);

}  // namespace ergode::rejection
