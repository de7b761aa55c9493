// Whether a high point that the walkers have not reached belongs to another mode. Such points come from
// scouts, from mirror images of the mode, from a search of the emulated posterior, and from any earlier call.
#pragma once

#include "pilot.hpp"
#include "search.hpp"

namespace ergode::emulator {

class OtherModes {
 public:
  /// Chooses the images and q's own other modes, for the next `propose`. Only the first call does anything.
  void look(Chain& chain, const EmulatedPosterior& q, const Pilot& pilot);
  /// A true point that is worth a test however low it is.
  void suspect(Point point) { suspects_.push_back(std::move(point)); }

  bool done() const { return planned_.empty() && valleys_.empty() && suspects_.empty(); }
  /// Its points are to follow the `calls`.
  void propose(const SlowCalls& calls, Batch& points);
  /// Reads the results of those points, and hands the scouts any that may lie on the slope of a mode. Returns
  /// a point of this mode that q lacks, if there is one; it is then marked as nearby.
  std::optional<Point> absorb(const Space& space, SlowCalls& calls, Search& search);
  /// Tests the highest calls that lie beyond the pilot's draws. Returns as `absorb` does.
  std::optional<Point> review(Chain& chain, const EmulatedPosterior& q, SlowCalls& calls, const Pilot& pilot,
                              const Walkers& walkers);

  /// The highest point that has proved to be of another mode.
  const std::optional<Point>& found() const { return found_; }

  void state(auto& archive) {
    archive(looked_, home_, planned_, first_planned_, valleys_, suspects_, tested_, found_);
  }

 private:
  /// True calls on the line from a suspect to the nearest draw.
  struct Valley {
    Point suspect;
    VectorXd step;
    double level = 0;  // of the lower end
    Index first_row = -1;

    void state(auto& archive) { archive(suspect, step, level, first_row); }
  };

  void note_mode(const Point& point);

  bool looked_ = false;
  Peak home_;
  std::vector<VectorXd> planned_;
  Index first_planned_ = -1;
  std::vector<Valley> valleys_;
  std::vector<Point> suspects_;
  Indices tested_;
  std::optional<Point> found_;
};

}  // namespace ergode::emulator
