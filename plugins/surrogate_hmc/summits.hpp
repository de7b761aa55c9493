// The search for modes: climbs from the starts, and then from across the prior.
#pragma once

#include "climb.hpp"

namespace ergode::surrogate {

/// A random walk may stumble on a second mode in its many calls. Chains on a model of the first never would,
/// so this looks for one on purpose.
class Summits {
 public:
  Summits() = default;
  /// `covariance` may be empty.
  Summits(Chain& chain, PointView start, std::size_t chains, std::span<const double> covariance,
          std::int64_t restarts);

  /// One iteration of one climb. True when all have ended; the notebook then holds the best one's points.
  bool step(Chain& chain, Notebook& notebook);

  /// The climb that found the most posterior mass.
  Climb& best() { return best_; }
  /// The other summits that may hold a part of the posterior worth having.
  std::vector<Point> rivals() const;

  void state(auto& archive) { archive(waiting_, best_, others_, best_points_, unit_, restarts_); }

 private:
  bool climb_ends(Chain& chain, Notebook& notebook);
  bool is_known(const Space& space, const Climb& climb) const;
  void keep(const Space& space, Climb climb, std::vector<Observation> points);
  void restart(Chain& chain, Notebook& notebook);
  bool found_one() const { return best_.begun(); }

  std::vector<Climb> waiting_;  // the last is under way
  Climb best_;
  std::vector<Climb> others_;
  std::vector<Observation> best_points_;
  std::vector<double> unit_;   // the next restart's place in the prior's unit cube, if it is drawn already
  std::int64_t restarts_ = 0;  // still to make
};

}  // namespace ergode::surrogate
