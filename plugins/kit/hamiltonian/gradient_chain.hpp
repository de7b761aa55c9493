// One chain of a gradient sampler, but for its transition: where it is, the coordinates and metric that it
// moves in, and its step size. WindowedAdaptation changes those between rounds.
#pragma once

#include <ergode/sampler.hpp>
#include <kit/hamiltonian/dual_averaging.hpp>
#include <kit/hamiltonian/leapfrog.hpp>
#include <kit/hamiltonian/metric_fit.hpp>
#include <kit/unconstrained.hpp>
#include <optional>

namespace ergode::kit {

/// Of the dual averaging while the metric is learnt: a search has already found the step roughly.
inline constexpr double adaptation_stiffness = 0.1;

struct GradientSettings {
  MetricKind metric = MetricKind::automatic;
  bool hide_walls = true;
  double step_size = 0;  // 0: tuned
  double target_acceptance = 0.8;
  std::optional<std::uint64_t> warmup;
  std::size_t stride = 1;  // steps that are worth about one independent draw

  /// Adds the options that `read` reads. Without `with_metric` the sampler sets `metric` itself.
  static void describe(SamplerDescription& about, const std::string& usual_acceptance,
                       bool with_metric = true);
  void read(const SamplerSetup& setup, bool with_metric = true);
};

/// A point of a trajectory, with its evaluation.
struct TrajectoryPoint : PhasePoint {
  Point point;
  std::vector<double> gradient;  // of the log-posterior, by the parameters themselves

  explicit TrajectoryPoint(const Space& space)
      : PhasePoint(space.dimension()), point(space.point()), gradient(space.dimension()) {}
  TrajectoryPoint() = default;
  void state(Archive& archive) {
    PhasePoint::state(archive);
    archive(point, gradient);
  }
};

/// What all chains of a run come to share.
struct Geometry {
  Unconstrained coordinates;
  Metric metric;
  std::vector<double> centre, spread;  // of the posterior, as far as is known, in the parameters' units
  std::vector<double> widths;          // the same for the metric's scales; they size finite differences
  bool inherited = false;              // the metric came from the user, an earlier stage or a Hessian

  void set_metric(Metric new_metric);
  /// From a metric in the parameters' own units, for a posterior round `peak`.
  void inherit(const Space& space, std::span<const double> peak, Metric given);
  /// dx/dy at the centre.
  double slope(std::size_t i) const { return coordinates.at(i, coordinates.coordinate(i, centre[i])).slope; }

  void state(Archive& archive) { archive(coordinates, metric, centre, spread, widths, inherited); }
};

/// The draws of one warm-up window, in the parameters' own units.
struct WindowDraws {
  std::vector<double> positions, gradients;  // row by row, without repeats
  std::vector<double> log_densities;         // one per step

  void state(Archive& archive) { archive(positions, gradients, log_densities); }
};

/// Moves since warm-up that ended for want of a value.
struct FailedMoves {
  std::uint64_t zero_density = 0, bad_gradient = 0;
};

class GradientChain {
 public:
  GradientChain(SamplerSetup& setup, GradientSettings settings);

  const GradientSettings& settings() const { return settings_; }
  const Geometry& geometry() const { return geometry_; }
  const Metric& metric() const { return geometry_.metric; }
  TrajectoryPoint& current() { return current_; }
  const TrajectoryPoint& current() const { return current_; }
  double step_size() const { return dual_averaging_ ? dual_averaging_->step_size() : step_size_; }

  /// Call it before each transition: it makes `current` complete and finds a first step size when need be.
  void prepare(Chain& chain);
  /// Completes a point from its position. False where the posterior is zero or its gradient is not finite.
  bool evaluate(Chain& chain, TrajectoryPoint& at);
  /// Call it after each transition.
  void conclude(Chain& chain, double acceptance);

  /// Puts the chain elsewhere. Warm-up only.
  void move_to(const Point& point);
  void set_geometry(const Geometry& geometry);

  void state(Archive& archive);

 private:
  friend class WindowedAdaptation;

  void evaluate_start(Chain& chain);
  void guess_metric();
  void set_density_and_force(TrajectoryPoint& at, double log_jacobian) const;
  double search_step_size(Chain& chain);

  GradientSettings settings_;
  Space space_;
  std::vector<double> prior_gradient_;
  Geometry geometry_;
  TrajectoryPoint current_;
  bool evaluated_ = false, must_optimise_ = false;

  double step_size_;
  bool must_search_step_;
  std::optional<DualAveraging> dual_averaging_;
  FailedMoves failed_moves_;
  WindowDraws earlier_, latest_;
  std::uint64_t keep_every_ = 0;  // steps between the draws that the window keeps; 0 for none
};

}  // namespace ergode::kit
