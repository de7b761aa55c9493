// The search for modes: ascents from the starts, from across the prior, and from any point that hints at one.
#pragma once

#include <kit/surrogate/modes/candidate_search.hpp>

namespace ergode::surrogate {

/// Where an ascent ended.
struct LocalMode {
  Point location;
  double log_mass = 0;
  bool separated = false;  // by a valley, as far as is known
};

/// A random walk may stumble on a second mode in its many calls. Chains on a model of the first never would,
/// so this looks for one on purpose.
class ModeSearch {
 public:
  /// With no restarts, no point far from the starts is tried.
  struct Budget {
    std::int64_t restarts;       // at least
    std::int64_t restart_calls;  // further pairs of restarts begin until all have taken so many
  };

  ModeSearch() = default;
  /// `covariance` may be empty.
  ModeSearch(Chain& chain, PointView start, std::size_t chains, std::span<const double> covariance,
             Budget budget);

  /// One iteration of one ascent. True when all have ended; the training set then holds the best one's
  /// points.
  bool step(Chain& chain, TrainingSet& training_set);
  /// Once the chains have shown where they are, by their highest draw and their covariance. An ascent can end
  /// short of the mode that they find, and its covariance is rough.
  void set_sampled_mode(const Space& space, PointView sampled_mode, std::span<const double> covariance,
                        Budget budget);
  /// After `set_sampled_mode`: takes in the training set's new points, and spends a few batches of calls on
  /// any candidates.
  void search_while_sampling(Chain& chain, const TrainingSet& training_set);

  /// The ascent that found the most posterior mass.
  Ascent& best() { return best_; }
  /// The other modes that may hold a part of the posterior worth having.
  std::vector<Point> secondary_modes() const;
  /// Of every ascent, the best included.
  std::vector<LocalMode> modes() const;

  void state(auto& archive) {
    archive(waiting_, best_, others_, best_points_, unit_, restarts_);
    if (archive.version() >= 2)
      archive(restart_calls_, pair_open_, candidate_search_, separated_, sampled_mode_, points_seen_);
  }

 private:
  bool ascent_ends(Chain& chain, TrainingSet& training_set);
  bool is_better(const Ascent& ascent) const;
  void keep(const Space& space, Ascent ascent, std::vector<Observation> points);
  bool restart_is_due() const;
  void restart(Chain& chain, TrainingSet& training_set);
  /// A step of the candidate search. Returns its ascent when that ends away from `incumbent`.
  std::optional<Ascent> search_candidates(Chain& chain, TrainingSet& training_set, const Ascent& incumbent);
  bool found_one() const { return best_.begun(); }

  std::vector<Ascent> waiting_;  // the last is under way
  Ascent best_;
  std::vector<Ascent> others_;
  std::vector<Observation> best_points_;
  std::vector<double> unit_;   // the next restart's place in the prior's unit cube, if it is drawn already
  std::int64_t restarts_ = 0;  // still to make, whatever they cost
  std::int64_t restart_calls_ = 0;  // left for further restarts
  bool pair_open_ = false;          // whether one of those awaits its opposite

  CandidateSearch candidate_search_;
  std::vector<Ascent> separated_;  // the modes that it found beyond a valley
  Ascent sampled_mode_;
  std::int64_t points_seen_ = 0;  // the training set's points that it has been given
};

}  // namespace ergode::surrogate
