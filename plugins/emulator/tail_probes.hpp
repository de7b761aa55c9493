// Draws of q cannot show mass where q has none. So from the outermost draw in each direction, true calls
// follow a ray until the true posterior has fallen so far that not even a shelf out to the prior's bound
// would matter.
#pragma once

#include "pilot.hpp"

namespace ergode::emulator {

class TailProbes {
 public:
  TailProbes() = default;
  /// Two rays along each slow parameter, and two along each principal direction of those.
  TailProbes(Chain& chain, const EmulatedPosterior& q, const Pilot& pilot);

  bool done() const { return rays_.empty(); }
  /// Adds the next points of each ray that has not ended. They are to follow the `calls`.
  void propose(const Space& space, const SlowCalls& calls, Batch& points);
  /// `log_q` gives ln q at a call. Returns a point in a tail that matters and that q lacks, if it has found
  /// one.
  std::optional<Point> absorb(SlowCalls& calls, const std::function<double(Index)>& log_q);

  /// Points in tails of q that add much to a variance, and that the pilot did not enter.
  const std::vector<VectorXd>& unvisited() const { return unvisited_; }
  /// The same for tails that the truth has and q lacks, since the last time.
  std::vector<VectorXd> take_landmarks() { return std::exchange(landmarks_, {}); }

  void state(auto& archive) { archive(rays_, origin_density_, unvisited_, landmarks_); }

 private:
  struct Ray {
    VectorXd origin, direction;  // the latter spans one standard deviation
    double level = 0;            // ln q at the origin
    double start = 0;            // the origin's distance from the mean
    double room = 0;             // from there to the prior's bound
    double wanted_fall = 0;
    double reached = 0;
    double missed_variance = 0;                  // as a share of q's
    std::vector<std::pair<double, Index>> next;  // distances, with their rows

    VectorXd at(const Space& space, double distance) const {
      return kept_inside(space, origin + distance * direction);
    }
    void state(auto& archive) {
      archive(origin, direction, level, start, room, wanted_fall, reached, missed_variance, next);
    }
  };

  void aim(Chain& chain, const EmulatedPosterior& q);

  /// The share of a variance in a stretch of a ray, whose density is given as a share of its origin's.
  double variance_in(const Ray& ray, double distance, double length, double density) const {
    return origin_density_ * density * length * std::pow(ray.start + distance, 2);
  }

  std::vector<Ray> rays_;
  std::vector<VectorXd> unvisited_, landmarks_;
  double origin_density_ = 0;  // of q's marginal at the outermost draw, for each standard deviation
};

}  // namespace ergode::emulator
