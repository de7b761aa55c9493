// Training: rounds of draws from the heated model, each followed by a new fit.
#pragma once

#include "guide.hpp"

namespace ergode::surrogate {

/// The median of the model's errors, and their robust standard deviation.
struct Residuals {
  double centre = 0, scatter = 0;

  /// Of the finite values; zeros if there are none.
  static Residuals of(std::vector<double> values);
};

/// How the model did on a round of points that it had not seen.
struct Verdict {
  double cost = HUGE_VAL;  // the calls per effective draw that it would give
  Residuals residuals;
  bool complete = false;  // no sign of posterior mass that the model lacks

  void state(auto& archive) { archive(cost, residuals, complete); }
};

/// The explorers follow the heated posterior only roughly: nothing that they do is kept as a draw. Heat
/// spreads thinly over many dimensions, so every fourth explorer is a scout, which seeks out the far ends of
/// the posterior.
class Exploration {
 public:
  Exploration() = default;
  explicit Exploration(std::vector<Point> explorers) : explorers_(std::move(explorers)) {}

  /// Moves every explorer, with one batch of calls.
  void step(Chain& chain, Guide& guide, Notebook& notebook);
  std::int64_t round_size() const { return proposed_; }
  Verdict verdict(const Guide& guide) const;
  /// Begins another round, and returns the draws of the last two.
  std::vector<Draw> end_round();

  /// The last round's draws, with no weight: they add to an estimate of the shape, but not of the level.
  std::vector<Draw> outline() const;

  /// The explorers whose heights are most typical of the posterior.
  std::vector<Point> typical(std::size_t count, Guide& guide) const;
  void add_explorer(PointView point) { explorers_[next_++ % explorers_.size()] = point; }

  void state(auto& archive) {
    archive(explorers_, trials_, draws_, earlier_draws_, reach_, proposed_, next_);
  }

 private:
  struct Trial {
    Appraisal appraisal;
    bool covered, scouted;

    void state(auto& archive) { archive(appraisal, covered, scouted); }
  };

  static bool is_scout(std::size_t explorer) { return explorer % 4 == 3; }
  /// Moves x to the most remote point of a chain on the heated model. False if it stayed.
  bool scout(Chain& chain, Guide& guide, std::span<double> x) const;

  std::vector<Point> explorers_;
  std::vector<Trial> trials_;
  std::vector<Draw> draws_, earlier_draws_;
  double reach_ = 1;  // shortened while the model leads the explorers astray
  std::int64_t proposed_ = 0;
  std::size_t next_ = 0;
};

}  // namespace ergode::surrogate
