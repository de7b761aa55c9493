// ln Z from the calls that sampling makes anyway.
#pragma once

#include <kit/surrogate/bridge_sampling.hpp>
#include <kit/surrogate/surrogate_posterior.hpp>
#include <string>

#include "move_statistics.hpp"

namespace ergode::surrogate {

/// Z = (Z / Z_q) Z_q, where Z_q normalises the surrogate's posterior q. A long HMC move starts at a draw of
/// the posterior and proposes one of q, and both are evaluated, so bridge sampling between them gives the
/// ratio. A second bridge, from those proposals to a normal, gives Z_q and calls only the surrogate.
///
/// q may have a false peak, far heavier than the posterior, that few proposals reach. Both bridges take the
/// same proposals for q and the normal keeps to the posterior, so that such a peak cancels.
class EvidenceEstimator {
 public:
  struct Estimate {
    LogNormalisation log_evidence;
    std::string why_none;  ///< empty if there is an estimate
  };

  explicit EvidenceEstimator(const Space& space) : earlier_surrogate_(space) {}

  void add(const std::vector<LongMove>& moves);
  /// Call this before the surrogate that made the moves is replaced.
  void end_period(const SurrogatePosterior& surrogate);
  /// Drops the moves that the present surrogate made.
  void discard_period() { moves_.clear(); }
  void clear() {
    moves_.clear();
    earlier_moves_.clear();
  }

  /// `surrogate` is the present one. `outline` holds rough draws of the posterior from before sampling began.
  /// The chain's stream is left alone.
  Estimate estimate(Chain& chain, const SurrogatePosterior& surrogate,
                    const std::vector<Draw>& outline) const;

  void state(auto& archive) { archive(moves_, earlier_moves_, earlier_surrogate_); }

 private:
  /// One period serves, as each has a Z_q of its own. A later surrogate is usually better, and so needs fewer
  /// moves.
  bool prefers_present() const { return 2 * moves_.size() >= earlier_moves_.size(); }

  std::vector<LongMove> moves_, earlier_moves_;
  SurrogatePosterior earlier_surrogate_;
};

}  // namespace ergode::surrogate
