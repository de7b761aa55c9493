// From a rough start to the mode that is to be emulated, with an eye on others.
//
// Where outputs cross the cut, a Gauss-Newton climb leads, and a *scout* climbs from a distant point in the
// same batches. Scouts go on for as long as the emulator trains, within a share of its calls. Where only ln L
// crosses, the kit's mode search does it all at the start.
#pragma once

#include <kit/surrogate/modes/mode_search.hpp>

#include "gauss_newton.hpp"

namespace ergode::emulator {

class Search {
 public:
  Search() = default;
  /// `covariance` may be empty. Without `explore` it keeps near the start.
  Search(Point start, MatrixXd covariance, bool explore);

  /// One batch of calls. True when `peak` is ready.
  bool step(Chain& chain, SlowCalls& calls);
  const Peak& peak() const { return peak_; }

  // After that, the scout joins the batches of others.
  void propose(Chain& chain, const SlowCalls& calls, Batch& points);
  /// True if it has found a much higher mode, which is now the `peak`.
  bool absorb(Chain& chain, const SlowCalls& calls);
  /// The next scout is to start here, whatever that costs.
  void follow(const VectorXd& hint) { hints_.push_back(hint); }
  /// Whether a scout seems to be on its way to a mode that matters.
  bool has_lead() const { return !hints_.empty() || (scout_ && on_lead_); }
  /// Where other climbs have ended with a mass that matters, since the last time.
  std::vector<Point> take_finds() { return std::exchange(finds_, {}); }

  void state(auto& archive) {
    archive(start_, main_, covariance_, explore_, peak_, scout_, scouting_, on_lead_, scout_calls_,
            scout_start_, opposite_, hints_, finds_, modes_, observations_, modes_begun_, modes_done_,
            designed_);
  }

 private:
  bool step_on_likelihood(Chain& chain, SlowCalls& calls);
  void send_scout(Chain& chain, const SlowCalls& calls);
  const Peak& best_known() const { return peak_.x.size() > 0 ? peak_ : main_.forecast(); }

  Point start_;
  GaussNewton main_;
  MatrixXd covariance_;
  bool explore_ = true;
  Peak peak_;

  std::optional<GaussNewton> scout_;
  bool scouting_ = false;  // it has points in the present batch
  bool on_lead_ = false;
  std::int64_t scout_calls_ = 0;
  VectorXd scout_start_, opposite_;  // the latter in the prior's unit cube, or empty
  std::vector<VectorXd> hints_;
  std::vector<Point> finds_;

  surrogate::ModeSearch modes_;
  surrogate::TrainingSet observations_;
  bool modes_begun_ = false, modes_done_ = false;
  Index designed_ = 0;
};

}  // namespace ergode::emulator
