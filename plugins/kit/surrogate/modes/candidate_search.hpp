// The search for modes that takes its cue from what has been evaluated already.
#pragma once

#include <kit/surrogate/modes/nearest_better.hpp>

namespace ergode::surrogate {

/// Ascents from a known mode's symmetric images, and from every candidate of the clustering. The `incumbent`
/// is the ascent to the best mode so far, or to the one being sampled.
class CandidateSearch {
 public:
  CandidateSearch() = default;
  explicit CandidateSearch(bool try_symmetries)
      : symmetry_searches_(try_symmetries ? max_symmetry_searches : 0) {}

  void add_points(const Space& space, std::span<const Observation> points) { clustering_.add(space, points); }
  /// Call this whenever `incumbent` changes.
  void reset_for_new_incumbent();
  /// The same, with a new budget of calls.
  void begin_again(bool try_symmetries);

  bool has_work(const Space& space, const Ascent& incumbent);
  /// After `has_work`: one test, or one iteration of an ascent. Returns the ascent when it ends.
  std::optional<Ascent> step(Chain& chain, TrainingSet& training_set, const Ascent& incumbent);
  /// The ascent that is under way.
  const std::optional<Ascent>& ascent() const { return ascent_; }

  void state(auto& archive) {
    archive(clustering_, images_, ascent_, began_at_, symmetry_searches_, symmetries_tried_);
  }

 private:
  /// Each new incumbent has its images tried, up to this many times.
  static constexpr int max_symmetry_searches = 3;

  void ascend_from(const Space& space, const Ascent& incumbent, PointView start);
  /// True when the ascent has ended.
  bool continue_ascent(Chain& chain, TrainingSet& training_set, const Ascent& incumbent);
  bool symmetries_are_due() const { return !symmetries_tried_ && symmetry_searches_ > 0; }

  NearestBetterClustering clustering_;
  std::vector<Point> images_;  // still to ascend from
  std::optional<Ascent> ascent_;
  double began_at_ = 0;        // its first log-density
  int symmetry_searches_ = 0;  // left
  bool symmetries_tried_ = false;
};

}  // namespace ergode::surrogate
