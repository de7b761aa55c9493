// What the user is told of an emulator: the progress line, the summary's figures, the evidence and any
// doubts.
#pragma once

#include <kit/linalg/running_moments.hpp>

#include "exact_chains.hpp"
#include "training.hpp"

namespace ergode::emulator {

void show_progress(Chain& chain, const Training& training);

/// Of the parameters in the draws so far.
struct DrawnSoFar {
  explicit DrawnSoFar(std::size_t dimension)
      : moments(std::vector<double>(dimension), kit::RunningMoments::Kind::variances),
        lowest(dimension, HUGE_VAL),
        highest(dimension, -HUGE_VAL) {}
  void add(std::span<const double> x);

  kit::RunningMoments moments;
  std::vector<double> lowest, highest;

  void state(auto& archive) { archive(moments, lowest, highest); }
};

/// Doubts draws that have missed a tail which the heated walkers or the probes have found.
void check_tails(Chain& chain, const Training& training, const DrawnSoFar& drawn);

/// After the training has ended. `exact` is null if the draws are emulated.
void report_on(Chain& chain, Report& report, const Training& training, const ExactChains* exact);

}  // namespace ergode::emulator
