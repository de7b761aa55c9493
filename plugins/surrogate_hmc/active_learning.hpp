// Active learning: rounds of draws from the tempered model, each followed by a new fit.
#pragma once

#include <kit/surrogate/residuals.hpp>
#include <kit/surrogate/surrogate_posterior.hpp>

namespace ergode::surrogate {

/// How the model did on a round of points that it had not seen.
struct Validation {
  double cost = HUGE_VAL;  // the calls per effective draw that it would give
  Residuals residuals;
  bool complete = false;  // no sign of posterior mass that the model lacks

  void state(auto& archive) { archive(cost, residuals, complete); }
};

/// The training chains follow the tempered posterior only roughly: nothing that they do is kept as a draw.
/// Tempering spreads thinly over many dimensions, so every fourth is a tail chain, which seeks out the far
/// ends of the posterior.
class ActiveLearning {
 public:
  ActiveLearning() = default;
  explicit ActiveLearning(std::vector<Point> training_chains)
      : training_chains_(std::move(training_chains)) {}

  /// Moves every training chain, with one batch of calls.
  void step(Chain& chain, SurrogatePosterior& surrogate, TrainingSet& training_set);
  std::int64_t round_size() const { return proposed_; }
  Validation validation(const SurrogatePosterior& surrogate) const;
  /// Begins another round, and returns the draws of the last two.
  std::vector<Draw> end_round();

  /// The last round's draws, with no weight: they add to an estimate of the shape, but not of the mean
  /// log-density.
  std::vector<Draw> unweighted_draws() const;

  /// The training chains whose log-densities are most typical of the posterior.
  std::vector<Point> typical(std::size_t count, SurrogatePosterior& surrogate) const;
  void restart_chain_at(PointView point) { training_chains_[next_++ % training_chains_.size()] = point; }

  void state(auto& archive) {
    archive(training_chains_, validation_points_, draws_, earlier_draws_, length_fraction_, proposed_, next_);
  }

 private:
  struct ValidationPoint {
    Prediction prediction;
    bool covered, from_tail_chain;

    void state(auto& archive) { archive(prediction, covered, from_tail_chain); }
  };

  /// One training chain in so many is a tail chain.
  static constexpr std::size_t tail_chain_interval = 4;

  static bool is_tail_chain(std::size_t k) { return k % tail_chain_interval == tail_chain_interval - 1; }
  /// The residual is far above what the others lead one to expect.
  static bool is_underrated(const SurrogatePosterior& surrogate, const Prediction& point,
                            Residuals residuals);
  /// Moves x to the most remote point of a chain on the tempered model. False if it stayed.
  bool seek_tail(Chain& chain, SurrogatePosterior& surrogate, std::span<double> x) const;

  std::vector<Point> training_chains_;
  std::vector<ValidationPoint> validation_points_;
  std::vector<Draw> draws_, earlier_draws_;
  double length_fraction_ = 1;  // shortened while the model makes the training chains overshoot
  std::int64_t proposed_ = 0;
  std::size_t next_ = 0;
};

}  // namespace ergode::surrogate
