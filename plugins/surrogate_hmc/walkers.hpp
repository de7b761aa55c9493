// The exact Markov chains: the guide proposes, and the true posterior accepts or rejects.
#pragma once

#include <array>
#include <kit/warmup.hpp>
#include <optional>

#include "exploration.hpp"

namespace ergode::surrogate {

enum Move : std::size_t {
  far,   ///< a nearly independent draw from the model
  near,  ///< one short trajectory, along which the model's error changes little
  walk,  ///< a random-walk step, which does not use the model
  move_kinds
};
using Shares = std::array<double, move_kinds>;

/// What the moves have shown in this period.
struct Evidence {
  std::array<kit::Tally, move_kinds> tallies{};
  std::array<double, move_kinds> jumps{};  // the sums of the expected squared distances
  std::vector<double> residuals;           // at the first far proposals
  std::vector<int> misses;    // per walker: far proposals in a row that the model badly overrated
  double worst_residual = 0;  // above the expected centre
  // Importance weights of the far proposals: of all, and of those that the model badly underrates.
  double mass = 0, underrated_mass = 0;

  /// The mean squared distance per call.
  double pace(Move move) const { return jumps[move] / std::max<double>(tallies[move].tried, 1); }
  double underrated_share() const { return mass > 0 ? underrated_mass / mass : 0; }
  kit::Tally total() const;
  void state(auto& archive) {
    archive(tallies, jumps, residuals, misses, worst_residual, mass, underrated_mass);
  }
};

class Walkers {
 public:
  Walkers() = default;
  Walkers(std::vector<Point> points, Shares shares) : points_(std::move(points)), shares_(shares) {}

  /// Moves each walker once, with one batch of calls, and records it.
  void step(Chain& chain, Guide& guide, Notebook& notebook);
  /// Records each walker where it stands.
  void record(Chain& chain) const;

  void expect(Residuals residuals) { expected_ = residuals; }
  /// Forgets all evidence but the importance weights.
  void begin_period();
  const Evidence& evidence() const { return evidence_; }
  /// The first ones, as many as a fit can use.
  const std::vector<Draw>& draws() const { return draws_; }
  /// A proposal so underrated that it alone stands for a good part of the posterior. Clears it.
  std::optional<Point> take_surprise() { return std::exchange(surprise_, std::nullopt); }
  /// Whether a false peak of the model draws all of one walker's proposals, though the others do well.
  bool lured() const;

  /// From here on, adaptive Metropolis makes the random-walk moves, and all moves until it has warmed up.
  void adopt_metropolis(const Space& space);
  void plan_metropolis(Chain& chain, Plan& plan);
  bool metropolis() const { return !walks_.empty(); }

  const std::vector<Point>& points() const { return points_; }
  void place(std::size_t walker, PointView point) { points_[walker] = point; }
  void set_shares(Shares shares) { shares_ = shares; }

  void state(auto& archive) {
    archive(points_, shares_, walks_, warmup_, evidence_, draws_, surprise_, expected_);
  }

 private:
  struct Attempt {
    std::size_t walker;
    Move move;
    double log_hastings = 0;
  };

  Move choose(Chain& chain) const;
  /// False if the proposal is the walker's own point.
  bool propose(Chain& chain, Guide& guide, Attempt& attempt, std::span<double> x);
  bool decide(Chain& chain, Guide& guide, const Attempt& attempt, PointView proposal);
  void weigh(double residual, double log_weight, PointView proposal);

  std::vector<Point> points_;
  Shares shares_{};
  std::vector<kit::RandomWalk> walks_;
  kit::WalkWarmup warmup_;
  Evidence evidence_;
  std::vector<Draw> draws_;
  std::optional<Point> surprise_;
  Residuals expected_;
};

}  // namespace ergode::surrogate
