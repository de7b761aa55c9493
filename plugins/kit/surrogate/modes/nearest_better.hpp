// Evaluated points that may lie on the slope of another mode.
#pragma once

#include <kit/surrogate/modes/ascent.hpp>
#include <optional>

namespace ergode::surrogate {

/// Nearest-better clustering with a hill-valley test. On one hill every point has a higher one nearby. A
/// point that has none is a candidate, and a few calls on the line to the nearest higher point look for a
/// valley between.
class NearestBetterClustering {
 public:
  void add(const Space& space, std::span<const Observation> points);
  /// Distances are measured in the standard deviations of the ascent `incumbent`, so call this whenever that
  /// changes.
  void reset_metric();
  /// Grants the calls for the points that training and sampling bring.
  void renew_budget() { left_ = later_budget; }
  /// An ascent has passed through this point and was followed to its end, so it is no candidate.
  void dismiss(PointView point);
  /// The same for the points round the mode at which it ended.
  void dismiss_near(const Space& space, const Ascent& ascent);

  /// Whether a candidate awaits its test.
  bool any(const Space& space, const Ascent& incumbent);
  /// Tests the highest candidate, after `any`. If a valley cuts it off, returns the best point on its side.
  std::optional<Point> test(Chain& chain, TrainingSet& training_set, const Ascent& incumbent);

  void state(auto& archive) { archive(nodes_, open_, left_); }

 private:
  struct Node {
    VectorXd x;
    double log_density = 0;
    bool settled = false;  // by a test or an ascent

    void state(auto& archive) { archive(x, log_density, settled); }
  };
  struct TestBudget {
    int tests, ascents;
  };

  // Among the few points of the first ascents, any bend in a ridge looks like a valley.
  static constexpr TestBudget first_budget{4, 2}, later_budget{24, 6};

  /// The nearest higher point, or the mode. None if that is as near as it would be on the mode's hill.
  const VectorXd* distant_nearest_better(std::size_t candidate, const Ascent& incumbent) const;

  std::vector<Node> nodes_;
  std::vector<std::size_t> open_;  // the nodes still to judge, the highest last
  TestBudget left_ = first_budget;

  std::vector<VectorXd> whitened_;  // work space
  MatrixXd whitener_;
  VectorXd mode_;
};

}  // namespace ergode::surrogate
