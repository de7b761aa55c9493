// The model's posterior, and Hamiltonian chains on it that call no likelihood.
#pragma once

#include <kit/unconstrained.hpp>

#include "notebook.hpp"
#include "trajectory.hpp"

namespace ergode::surrogate {

/// Which parts of the model's posterior are flattened.
enum class Heat {
  tails,  ///< for sampling: the model errs most in the tails, and too low is far worse there than too high
  all     ///< for training
};

/// What the guide makes of an evaluated point.
struct Appraisal {
  double residual = 0;  // the log-likelihood less the model's
  double height = 0, modelled_height = 0;
};

class Guide {
 public:
  Guide() = default;
  explicit Guide(const Space& space);

  /// Fits the model to `observations` and tunes the chains. `draws` follow the posterior roughly when
  /// weighted, and a wider distribution when not. False, with no usable model, if too few points are finite.
  bool learn(std::vector<Observation>& observations, const std::vector<Draw>& draws, Chain& chain);
  bool ready() const { return ready_; }

  /// Moves x by a chain that is reversible for the model's heated posterior. At `reach` 1 the chain
  /// runs until it has forgotten its start. False if x stayed.
  bool travel(Chain& chain, std::span<double> x, Heat heat, double reach = 1);
  /// The reach of a single trajectory.
  double one_trajectory() const { return 1 / transitions_; }
  /// A random-walk move that owes nothing to the model. Returns the log of its Hastings factor.
  double wander(Chain& chain, std::span<double> x);

  Appraisal appraise(PointView point);
  /// What heating adds to the log-density at this height.
  double lift(double height, Heat heat) const;
  /// The log of the true posterior over the heated model's, up to a constant.
  double log_weight(const Appraisal& point, Heat heat) const {
    return point.residual - lift(point.modelled_height, heat);
  }
  /// Per parameter, in units of the posterior's variance.
  double squared_distance(const Space& space, PointView a, PointView b) const;

  const Model& model() const { return model_; }
  const Bulk& bulk() const { return bulk_; }
  double trajectories() const { return transitions_; }

  void state(auto& archive) { archive(model_, map_, metric_, bulk_, step_size_, transitions_, ready_); }

 private:
  void measure(std::vector<Observation>& observations, const std::vector<Draw>& draws, const Space& space);
  bool fit_metric(const std::vector<Draw>& draws, const Space& space);
  void tune(const std::vector<Draw>& draws, Chain& chain);

  double log_jacobian(std::span<const double> x) const;
  double lift(double height, Heat heat, double& slope) const;
  bool evaluate(const Space& space, kit::Phase& phase, Heat heat);
  bool begin(const Space& space, std::span<const double> x, kit::Phase& phase, Heat heat);
  double transition(Chain& chain, kit::Phase& phase, Heat heat, double step_size, double length);

  Support support_;
  Model model_;
  kit::Unconstrained map_;
  kit::Metric metric_;
  Bulk bulk_;
  double step_size_ = 0.5, transitions_ = 1;
  bool ready_ = false;

  RefinedTrajectory trajectory_;  // work space
  double model_calls_ = 0;
  VectorXd x_, gradient_;
};

}  // namespace ergode::surrogate
