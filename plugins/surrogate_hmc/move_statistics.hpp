// The kinds of move that the walkers make, and how each has done.
#pragma once

#include <algorithm>
#include <array>
#include <kit/accept.hpp>
#include <kit/surrogate/linear_algebra.hpp>
#include <vector>

namespace ergode::surrogate {

enum Move : std::size_t {
  long_hmc,     ///< a nearly independent draw from the model
  short_hmc,    ///< one short trajectory, along which the model's error changes little
  random_walk,  ///< a random-walk step, which does not use the model
  move_kinds
};
using MoveProbabilities = std::array<double, move_kinds>;

/// A long HMC move. Each weight is the true posterior over the model's, neither of them normalised.
struct LongMove {
  std::size_t walker = 0;
  VectorXd proposal;
  double start_log_weight = 0, proposal_log_weight = 0;

  void state(auto& archive) { archive(walker, proposal, start_log_weight, proposal_log_weight); }
};

/// What the moves have shown in this period.
struct MoveStatistics {
  std::array<kit::Tally, move_kinds> tallies{};
  std::array<double, move_kinds> jumps{};  // the sums of the expected squared distances
  std::vector<double> residuals;           // at the first long HMC proposals
  std::vector<int> overrated_runs;  // per walker: long HMC proposals in a row that the model badly overrated
  double worst_residual = 0;        // above the expected centre
  // Importance weights of the long HMC proposals: of all, and of those that the model badly underrates.
  double mass = 0, underrated_mass = 0;

  /// The mean squared distance per call.
  double mean_squared_jump(Move move) const { return jumps[move] / std::max<double>(tallies[move].tried, 1); }
  double underrated_share() const { return mass > 0 ? underrated_mass / mass : 0; }
  kit::Tally total() const {
    kit::Tally all;
    for (const kit::Tally& tally : tallies) all += tally;
    return all;
  }
  void state(auto& archive) {
    archive(tallies, jumps, residuals, overrated_runs, worst_residual, mass, underrated_mass);
  }
};

}  // namespace ergode::surrogate
