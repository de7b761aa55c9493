// Finds new points inside a likelihood contour by slice sampling (Neal 2003) from live points, as PolyChord
// does (Handley, Hobson and Lasenby 2015).
#pragma once

#include <ergode/chain.hpp>

#include "bound.hpp"

namespace ergode::nested {

/// A generation of walkers that move side by side, so that their evaluations form batches. The bound only
/// gives them directions and step sizes: they are free to leave it, and it must not change while they walk.
class SliceWalkers {
 public:
  struct Walker {
    std::vector<double> position, trial;
    Point point;
    std::uint32_t island = 0, trial_island = 0;
    std::uint64_t slices = 0;          // finished
    std::vector<std::uint32_t> order;  // of this sweep's directions
    bool may_jump = false, jumping = false;
    std::uint32_t shrinks = 0;  // of the current slice
    double left = 0, right = 0, along = 0;

    void state(auto& archive) {
      archive(position, trial, point, island, trial_island, slices, order, may_jump, jumping, shrinks, left,
              right, along);
    }
  };

  SliceWalkers(Space space, std::uint64_t slices) : batch_(space.batch()), slices_(slices) {}

  bool walking() const { return !walkers_.empty(); }
  /// The evaluations that one new point takes.
  double cost() const { return static_cast<double>(slices_) * calls_ / finished_slices_; }

  void start(const LivePoints& live, const Bound& bound, std::size_t count, Random& random);
  /// Evaluates one trial for each walker that has not arrived, and says whether all have.
  bool advance(Chain& chain, const Bound& bound, double threshold);
  /// Ends the generation.
  std::vector<Walker> collect() { return std::exchange(walkers_, {}); }

  void state(auto& archive) { archive(walkers_, directions_, calls_, finished_slices_); }

 private:
  bool propose(Walker& walker, const Bound& bound, Random& random);
  bool propose_jump(Walker& walker, const Bound& bound, Random& random) const;
  void settle(Walker& walker, bool inside);
  void end_slice(Walker& walker);

  Batch batch_;
  std::uint64_t slices_;
  std::vector<Walker> walkers_;
  std::vector<std::vector<double>> directions_;  // per island, 2d of them: whitened, then the cube's axes
  double calls_ = 300, finished_slices_ = 100;   // a guess, until there are measurements
};

}  // namespace ergode::nested
