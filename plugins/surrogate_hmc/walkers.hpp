// The exact Markov chains: the guide proposes, and the true posterior accepts or rejects.
#pragma once

#include <array>
#include <kit/warmup.hpp>
#include <optional>

#include "exploration.hpp"

namespace ergode::surrogate {

enum Move : std::size_t {
  far,     ///< a nearly independent draw from the model
  heated,  ///< the same from the heated model, whose tails are heavier
  near,    ///< one short trajectory, along which the model's error changes little
  walk,    ///< a random-walk step, which does not use the model
  move_kinds
};
using Shares = std::array<double, move_kinds>;

/// What the moves have shown since it was last cleared.
struct Evidence {
  std::array<kit::Tally, move_kinds> tallies{};
  std::array<double, move_kinds> jumps{};  // the sums of the expected squared distances
  // Of the finite residuals at far proposals, less the expected centre.
  double count = 0, sum = 0, squares = 0, inverse_lifts = 0, heated_count = 0;
  // Importance weights of far and heated proposals: of all, and of those that the model badly underrates.
  double mass = 0, underrated_mass = 0;

  /// The mean squared distance per call.
  double pace(Move move) const { return jumps[move] / std::max<double>(tallies[move].tried, 1); }
  double residual_sd() const;
  double underrated_share() const { return mass > 0 ? underrated_mass / mass : 0; }
  kit::Tally total() const;
};

class Walkers {
 public:
  Walkers() = default;
  Walkers(std::vector<Point> points, Shares shares) : points_(std::move(points)), shares_(shares) {}

  /// Moves each walker once, with one batch of calls, and records it.
  void step(Chain& chain, Guide& guide, Notebook& notebook);
  /// Records each walker where it stands.
  void record(Chain& chain) const;

  /// Sets what residuals to expect of the model.
  void expect(double centre, double scatter);
  /// Expects what the evidence shows, and forgets it and the draws.
  void begin_period();
  const Evidence& evidence() const { return evidence_; }
  /// Since the period began; as many as a fit can use.
  const std::vector<Draw>& draws() const { return draws_; }
  /// A proposal so underrated that it alone stands for a good part of the posterior. Clears it.
  std::optional<Point> take_surprise() { return std::exchange(surprise_, std::nullopt); }

  /// From here on, adaptive Metropolis makes the random-walk moves, and all moves until it has warmed up.
  void adopt_metropolis(const Space& space, const std::vector<Draw>& draws);
  void plan_metropolis(Chain& chain, Plan& plan);
  bool metropolis() const { return !walks_.empty(); }

  const std::vector<Point>& points() const { return points_; }
  const Shares& shares() const { return shares_; }
  void set_shares(Shares shares) { shares_ = shares; }

  void state(auto& archive) {
    archive(points_, shares_, walks_, warmup_, evidence_, draws_, surprise_, centre_, scatter_);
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
  void weigh(Move move, const Appraisal& appraisal, PointView proposal);

  std::vector<Point> points_;
  Shares shares_{};
  std::vector<kit::RandomWalk> walks_;
  kit::WalkWarmup warmup_;
  Evidence evidence_;
  std::vector<Draw> draws_;
  std::optional<Point> surprise_;
  double centre_ = 0, scatter_ = 0;
};

}  // namespace ergode::surrogate
