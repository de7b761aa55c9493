// The model's posterior, and Hamiltonian chains on it that call no likelihood.
#pragma once

#include <kit/surrogate/refined_trajectory.hpp>
#include <kit/surrogate/training_set.hpp>
#include <kit/unconstrained.hpp>

namespace ergode::surrogate {

/// Which parts of the model's posterior are flattened.
enum class Tempering {
  tails,  ///< for sampling: the model errs most in the tails, and too low is far worse there than too high
  all     ///< for training
};

/// The surrogate's prediction at an evaluated point, beside the true value.
struct Prediction {
  double residual = 0;  // the log-likelihood less the model's
  double log_density = 0, surrogate_log_density = 0;
};

class SurrogatePosterior {
 public:
  SurrogatePosterior() = default;
  explicit SurrogatePosterior(const Space& space);

  /// Fits the model to `observations` and tunes the chains. `draws` follow the posterior roughly when
  /// weighted, and a wider distribution when not. False, with no usable model, if too few points are finite.
  bool fit(std::vector<Observation>& observations, const std::vector<Draw>& draws, Chain& chain);
  bool ready() const { return ready_; }

  /// Moves x by a chain that is reversible for the model's tempered posterior. At `length_fraction` 1 the
  /// chain runs until it has forgotten its start. False if x stayed.
  bool run_hmc(Chain& chain, std::span<double> x, Tempering tempering, double length_fraction = 1);
  /// The length fraction of a single trajectory.
  double one_trajectory_fraction() const { return 1 / transitions_; }
  /// A random-walk move that owes nothing to the model. Returns the log of its Hastings factor.
  double propose_random_walk(Chain& chain, std::span<double> x);

  /// Of the model's tempered posterior, at a point of `coordinates`; -infinity outside the prior.
  double log_density(const Space& space, std::span<const double> y, Tempering tempering);
  Prediction predict(PointView point);
  /// What tempering adds to this log-density.
  double tempering_term(double log_density, Tempering tempering) const;
  /// The log of the true posterior over the tempered model's, up to a constant.
  double log_weight(const Prediction& point, Tempering tempering) const {
    return point.residual - tempering_term(point.surrogate_log_density, tempering);
  }
  /// Per parameter, in units of the posterior's variance.
  double squared_distance(const Space& space, PointView a, PointView b) const;

  const SurrogateLikelihood& model() const { return model_; }
  /// Those in which the chains move, and the period of each; 0 for none.
  const kit::Unconstrained& coordinates() const { return map_; }
  const VectorXd& periods() const { return support_.period; }
  const TypicalSet& typical_set() const { return typical_set_; }
  double trajectories() const { return transitions_; }

  void state(auto& archive) {
    archive(model_, map_, metric_, typical_set_, step_size_, transitions_, ready_);
  }

 private:
  void estimate_typical_set(std::vector<Observation>& observations, const std::vector<Draw>& draws,
                            const Space& space);
  bool fit_metric(const std::vector<Draw>& draws, const Space& space);
  void tune(const std::vector<Draw>& draws, Chain& chain);

  double log_jacobian(std::span<const double> x) const;
  double tempering_term(double log_density, Tempering tempering, double& slope) const;
  bool evaluate(const Space& space, kit::PhasePoint& phase, Tempering tempering);
  bool begin(const Space& space, std::span<const double> x, kit::PhasePoint& phase, Tempering tempering);
  double transition(Chain& chain, kit::PhasePoint& phase, Tempering tempering, double step_size,
                    double length);

  Support support_;
  SurrogateLikelihood model_;
  kit::Unconstrained map_;
  kit::Metric metric_;
  TypicalSet typical_set_;
  double step_size_ = 0.5, transitions_ = 1;
  bool ready_ = false;

  RefinedTrajectory trajectory_;  // work space
  double model_calls_ = 0;
  VectorXd x_, gradient_;
};

}  // namespace ergode::surrogate
