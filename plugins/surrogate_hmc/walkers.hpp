// The exact Markov chains: the surrogate proposes, and the true posterior accepts or rejects.
#pragma once

#include <kit/surrogate/residuals.hpp>
#include <kit/surrogate/surrogate_posterior.hpp>
#include <kit/walk/warmup.hpp>
#include <optional>

#include "move_statistics.hpp"

namespace ergode::surrogate {

class Walkers {
 public:
  Walkers() = default;
  Walkers(std::vector<Point> points, MoveProbabilities move_probabilities)
      : points_(std::move(points)), move_probabilities_(move_probabilities) {}

  /// Moves each walker once, with one batch of calls, and records it.
  void step(Chain& chain, SurrogatePosterior& surrogate, TrainingSet& training_set);
  /// Records each walker where it stands.
  void record(Chain& chain) const;

  /// Those of the last step.
  const std::vector<LongMove>& long_moves() const { return long_moves_; }

  void expect(Residuals residuals) { expected_ = residuals; }
  /// Forgets all statistics but the importance weights.
  void begin_period();
  const MoveStatistics& statistics() const { return statistics_; }
  /// The first ones, as many as a fit can use.
  const std::vector<Draw>& draws() const { return draws_; }
  /// A proposal so underrated that it alone stands for a good part of the posterior. Clears it.
  std::optional<Point> take_outlier() { return std::exchange(outlier_, std::nullopt); }
  /// Whether a false peak of the model draws all of one walker's proposals, though the others do well.
  bool stuck_on_false_peak() const;

  /// From here on, adaptive Metropolis makes the random-walk moves, and all moves until it has warmed up.
  void adopt_metropolis(const Space& space);
  void plan_metropolis(Chain& chain, Plan& plan);
  bool metropolis() const { return !walks_.empty(); }

  const std::vector<Point>& points() const { return points_; }
  void place(std::size_t walker, PointView point) { points_[walker] = point; }
  void set_move_probabilities(MoveProbabilities move_probabilities) {
    move_probabilities_ = move_probabilities;
  }

  void state(auto& archive) {
    archive(points_, move_probabilities_, walks_, warmup_, statistics_, draws_, outlier_, expected_);
  }

 private:
  struct Attempt {
    std::size_t walker;
    Move move;
    double log_hastings = 0;
  };

  Move choose(Chain& chain) const;
  /// False if the proposal is the walker's own point.
  bool propose(Chain& chain, SurrogatePosterior& surrogate, Attempt& attempt, std::span<double> x);
  bool decide(Chain& chain, SurrogatePosterior& surrogate, const Attempt& attempt, PointView proposal);
  void add_long_move(SurrogatePosterior& surrogate, std::size_t walker, PointView proposal);
  void record_weight(double residual, double log_weight, PointView proposal);

  std::vector<Point> points_;
  MoveProbabilities move_probabilities_{};
  std::vector<kit::RandomWalk> walks_;
  kit::WalkWarmup warmup_;
  MoveStatistics statistics_;
  std::vector<Draw> draws_;
  std::optional<Point> outlier_;
  Residuals expected_;
  std::vector<LongMove> long_moves_;
};

}  // namespace ergode::surrogate
