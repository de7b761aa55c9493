// Coordinates in which the prior has no walls.
#pragma once

#include <algorithm>
#include <cmath>
#include <ergode/space.hpp>
#include <span>
#include <vector>

namespace ergode::kit {

/// Maps the whole line y onto each parameter's range x: a logistic curve between two walls, an exponential
/// beside one. Periodic parameters stay as they are, since the host wraps them.
///
/// Those curves bend a straight degeneracy, which no metric can undo. So `fit` makes the map the identity
/// across a posterior that is clear of its walls, and bends it only beyond.
class Unconstrained {
 public:
  /// The map at one coordinate.
  struct Local {
    double x, slope = 1, log_slope = 0;
    double bend = 0;  // the derivative of log_slope by y
  };

  Unconstrained() = default;
  /// Without `hide_walls` the map is the identity.
  explicit Unconstrained(const Space& space, bool hide_walls = true)
      : axes_(space.dimension()), slopes_(axes_.size(), 1), bends_(axes_.size()) {
    for (std::size_t i = 0; i < axes_.size(); ++i) {
      if (hide_walls && !space.periodic(i)) axes_[i] = {space.lower()[i], space.upper()[i]};
      axes_[i].prior_scale = space.scale()[i];
      axes_[i].bend_throughout();
    }
  }

  /// Reshapes parameter i's map for a posterior of this mean and standard deviation.
  void fit(std::size_t i, double mean, double sd) { fit(i, mean, mean, sd); }
  /// For chains that each have about this standard deviation, and whose means run from `low` to `high`.
  void fit(std::size_t i, double low, double high, double sd) {
    Axis& axis = axes_[i];
    const double below = low - axis.lower, above = axis.upper - high;
    if (!(sd > 0 && std::min(below, above) > min_clearance * sd)) return axis.bend_throughout();
    axis.exponential = false;
    const auto straight_length = [sd](double room) {
      return std::min(room - min_bend_length * sd, std::max(wanted_straight_length * sd, room / 2));
    };
    if (std::isfinite(below)) axis.low_knee = low - straight_length(below);
    if (std::isfinite(above)) axis.high_knee = high + straight_length(above);
  }

  Local at(std::size_t i, double y) const {
    const Axis& axis = axes_[i];
    if (axis.exponential) {
      const double sign = std::isfinite(axis.lower) ? 1 : -1, distance = std::exp(sign * y);
      return {(sign > 0 ? axis.lower : axis.upper) + sign * distance, distance, sign * y, sign};
    }
    if (y < axis.low_knee) return towards_wall(y, axis.low_knee, axis.lower);
    if (y > axis.high_knee) return towards_wall(y, axis.high_knee, axis.upper);
    return {y};
  }

  /// The coordinate of a value. One on a wall is taken a little inside.
  double coordinate(std::size_t i, double x) const {
    const Axis& axis = axes_[i];
    if (x <= axis.lower) x = axis.lower + nudge(axis, axis.lower);
    if (x >= axis.upper) x = axis.upper - nudge(axis, axis.upper);
    if (axis.exponential)
      return std::isfinite(axis.lower) ? std::log(x - axis.lower) : -std::log(axis.upper - x);
    if (x < axis.low_knee) return from_wall(x, axis.low_knee, axis.lower);
    if (x > axis.high_knee) return from_wall(x, axis.high_knee, axis.upper);
    return x;
  }
  void unconstrain(std::span<const double> x, std::span<double> y) const {
    for (std::size_t i = 0; i < x.size(); ++i) y[i] = coordinate(i, x[i]);
  }

  /// Fills in x and returns the log-Jacobian, which is -infinity where x has been rounded onto a wall.
  double constrain(std::span<const double> y, std::span<double> x) {
    double log_jacobian = 0;
    for (std::size_t i = 0; i < y.size(); ++i) {
      const Axis& axis = axes_[i];
      if (!axis.exponential && y[i] >= axis.low_knee && y[i] <= axis.high_knee) [[likely]] {
        x[i] = y[i], slopes_[i] = 1, bends_[i] = 0;
        continue;
      }
      const Local local = at(i, y[i]);
      x[i] = local.x, slopes_[i] = local.slope, bends_[i] = local.bend;
      log_jacobian += local.x > axis.lower && local.x < axis.upper ? local.log_slope : -HUGE_VAL;
    }
    return log_jacobian;
  }

  /// At the point of the last `constrain`: from a log-density's gradient by x to that by y, the Jacobian's
  /// included. The two may be one array.
  void pull_back(std::span<const double> by_x, std::span<double> by_y) const {
    for (std::size_t i = 0; i < by_x.size(); ++i) by_y[i] = by_x[i] * slopes_[i] + bends_[i];
  }

  /// About the prior's width in y.
  double prior_scale(std::size_t i) const {
    const Axis& axis = axes_[i];
    if (axis.exponential) return 1;
    return axis.low_knee == axis.high_knee ? (axis.upper - axis.lower) / 2 : axis.prior_scale;
  }

  void state(auto& archive) { archive(axes_); }

 private:
  // In standard deviations: a posterior this far from its walls hardly feels them. The map is then straight
  // for as far as chains go, but leaves room to bend gently.
  static constexpr double min_clearance = 4, wanted_straight_length = 6, min_bend_length = 2;

  struct Axis {
    double lower = -HUGE_VAL, upper = HUGE_VAL;
    double low_knee = 0, high_knee = 0;  // x = y between them
    double prior_scale = 1;
    bool exponential = false;

    void bend_throughout() {
      exponential = std::isfinite(lower) != std::isfinite(upper);
      const bool boxed = std::isfinite(lower) && std::isfinite(upper);
      low_knee = boxed ? lower / 2 + upper / 2 : -HUGE_VAL;
      high_knee = boxed ? low_knee : HUGE_VAL;
    }
    void state(auto& archive) { archive(low_knee, high_knee, exponential); }
  };

  /// x = knee + margin tanh t, for t = (y - knee) / margin, written to stay precise at both ends.
  static Local towards_wall(double y, double knee, double wall) {
    const double margin = wall - knee, t = (y - knee) / margin;
    const bool near_knee = t < 0.5;
    const double rise = near_knee ? -std::expm1(-2 * t) : 0, decay = near_knee ? 1 - rise : std::exp(-2 * t);
    const double share = 1 / (1 + decay), tanh = (near_knee ? rise : 1 - decay) * share;
    return {near_knee ? knee + margin * tanh : wall - 2 * margin * decay * share, 4 * decay * share * share,
            2 * (std::log(2 * share) - t), -2 * tanh / margin};
  }
  static double from_wall(double x, double knee, double wall) {
    return knee + (wall - knee) * 0.5 * std::log1p(2 * (x - knee) / (wall - x));
  }
  static double nudge(const Axis& axis, double wall) {
    return std::max(1e-9 * axis.prior_scale, 4e-16 * std::abs(wall));
  }

  std::vector<Axis> axes_;
  std::vector<double> slopes_, bends_;
};

}  // namespace ergode::kit
