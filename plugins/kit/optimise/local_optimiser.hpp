// Finds a peak, with NLopt (Johnson): by L-BFGS, BOBYQA (Powell 2009), Subplex (Rowan 1990) or Nelder-Mead.
#pragma once

#include <ergode/sampler.hpp>
#include <kit/optimise/minimise.hpp>
#include <vector>

namespace ergode::kit {

enum class Objective { posterior, likelihood };

inline double objective_value(PointView point, Objective objective) {
  return objective == Objective::posterior ? point.logpost() : point.loglike();
}

/// Adds the option `objective`, and reads it.
void describe_objective(SamplerDescription& about);
Objective read_objective(const SamplerSetup& setup);

bool all_gradients_exact(const Space& space);

/// A first guess at the posterior's widths, as a share of the prior's.
inline constexpr double first_width_share = 0.1;

/// Refines `widths` to the distances along each axis over which the objective bends by a half: on a normal,
/// the conditional standard deviations. None exceeds the prior's width.
void measure_widths(Chain& chain, const Point& centre, Objective objective, std::span<double> widths);

/// Runs an optimiser again and again from its last result, rescaled to the local widths, until that gains
/// nothing. Optimisers stop early on badly scaled problems, and this is the cure.
class LocalOptimiser {
 public:
  using Method = Algorithm;
  struct Settings {
    Objective objective = Objective::posterior;
    Method method = Method::automatic;
    double tolerance = 1e-5;  // of the objective
  };

  LocalOptimiser() = default;
  /// `start` is evaluated and finite.
  LocalOptimiser(const Space& space, Point start, Settings settings);

  /// One run of the optimiser. True when there is no more to do.
  bool advance(Chain& chain);
  /// False until the last runs have gained nothing.
  bool converged() const { return converged_; }
  const Point& best() const { return best_; }
  double value() const { return objective_value(best_, settings_.objective); }

  void state(Archive& archive) { archive(settings_, best_, widths_, runs_, next_, converged_); }

 private:
  Method first_method(const Space& space) const;

  Settings settings_;
  Point best_;
  std::vector<double> widths_;
  int runs_ = 0;
  Method next_ = Method::automatic;
  bool converged_ = false;
};

/// The peak above `start`, to within a hundredth of log-posterior.
Point rough_peak(Chain& chain, const Point& start);

/// Halves the distance from `start` to `peak` until it is no deeper than a typical point. A parameter that
/// peaks on a wall stays: most proposals from there fall outside, and the density may be infinite.
Point approach_peak(Chain& chain, Point start, const Point& peak);

/// The posterior's peak, as a sampler that steers by it keeps it: each chain climbs in its first steps,
/// unless an earlier stage has done so, and warm-up raises it whenever it finds better.
class Peak {
 public:
  explicit Peak(const SamplerSetup& setup);

  bool found() const { return found_; }
  /// This chain's own until `pool`.
  const Point& point() const { return point_; }
  void find(Chain& chain);
  void raise(const Point& point) {
    if (point.logpost() > point_.logpost()) point_ = point;
  }
  /// How far a point's log-posterior lies below the peak's; never negative.
  double depth(const Point& point) const { return std::max(0.0, point_.logpost() - point.logpost()); }

  /// Gives every chain's `peak` member the highest.
  template <class Sampler>
  static void pool(Chains<Sampler> all) {
    for (const Sampler* one : all) all[0]->peak.raise(one->peak.point());
    for (Sampler* one : all) one->peak.raise(all[0]->peak.point());
  }

  void state(Archive& archive) { archive(point_, found_); }

 private:
  Point point_;
  bool inherited_, found_ = false;
};

}  // namespace ergode::kit
