// Local optimisation: from a rough start to a mode, and a Laplace approximation there.
#pragma once

#include <kit/surrogate/training_set.hpp>
#include <kit/unconstrained.hpp>

namespace ergode::surrogate {

/// In standard deviations. A second mode that is less than twice as far off is found by the training chains.
constexpr double same_mode_distance = 3;
/// In the log-posterior. The chains cross a shallower valley unaided.
constexpr double min_valley_depth = 1.5;

/// BFGS ascent in unconstrained coordinates. Its differences span about a standard deviation, so
/// they tolerate noise, rescale every direction as they go, and leave points that are worth regressing on.
///
/// NLopt could not stand in for it: here the calls come in batches, the state is saved after every iteration,
/// and the inverse Hessian is a result.
class Ascent {
 public:
  Ascent() = default;
  /// `covariance` may be empty.
  Ascent(const Space& space, PointView start, std::span<const double> covariance);

  /// An ascent from another point, which begins with the shape that this one has found.
  Ascent from(const Space& space, PointView start) const;
  /// The same for a start far away. Unconstrained coordinates bend a long straight slope, on which Newton's
  /// steps then crawl, so it keeps the parameters themselves wherever this mode is clear of the bounds.
  Ascent from_distant(const Space& space, PointView start) const;
  bool begun() const { return position_.size() > 0; }

  /// One iteration, of about 2d calls. True when more would gain little, or little beside the way up to the
  /// log-density of a `known` mode.
  bool step(Chain& chain, TrainingSet& training_set, double known = -HUGE_VAL);
  /// Evaluates `count` points round the mode, adapting their spread, and returns them.
  Batch sample_design(Chain& chain, TrainingSet& training_set, std::size_t count);

  const Point& mode() const { return mode_; }
  /// The log-posterior in unconstrained coordinates.
  double log_density() const { return log_density_ + omitted_log_jacobian_; }
  /// Whether `other` stands at this mode.
  bool has_met(const Space& space, const Ascent& other) const;
  /// From here to x, in this ascent's coordinates.
  VectorXd offset(const Space& space, std::span<const double> x) const;
  /// Turns an offset into standard deviations.
  MatrixXd whitener() const { return invert_factor(factor()); }
  /// The parameters' standard deviations.
  VectorXd widths(const Space& space) const;
  /// The log of the posterior mass nearby, by Laplace's approximation.
  double log_mass() const;

  void state(auto& archive) {
    archive(mode_, position_, log_density_, covariance_root_, last_step_, last_gradient_, design_scale_,
            iterations_, stalls_);
    if (archive.version() >= 2) archive(linear_, omitted_log_jacobian_);
  }

 private:
  bool is_linear(Index i) const { return !linear_.empty() && linear_[i] != 0; }
  kit::Unconstrained coordinates(const Space& space) const;
  /// Moves to an evaluated point.
  void move_to(const Space& space, PointView point);
  /// Evaluates `position_` plus each column of `offsets`, and gives the rise in log-density at each.
  ArrayXd rises(Chain& chain, TrainingSet& training_set, const MatrixXd& offsets, Batch& points);
  /// The gradient along the covariance root's columns, which it rescales to unit curvature.
  VectorXd central_differences(Chain& chain, TrainingSet& training_set);
  void bfgs_update(VectorXd& gradient);
  void rescale(Index column, double factor);
  /// A `careful` search never goes past the predicted peak, where it might land on the slope of another.
  void line_search(Chain& chain, TrainingSet& training_set, const VectorXd& gradient, bool careful);
  /// Of the covariance, and triangular.
  MatrixXd factor() const;

  Point mode_;
  VectorXd position_;
  double log_density_ = 0;
  MatrixXd covariance_root_;            // times its transpose, estimates the covariance
  VectorXd last_step_, last_gradient_;  // along the covariance root's columns
  double design_scale_ = 1;
  int iterations_ = 0, stalls_ = 0;
  std::vector<std::uint8_t> linear_;  // per parameter, or empty for none
  double omitted_log_jacobian_ = 0;   // what the linear parameters' Jacobians would add to the log-density
};

}  // namespace ergode::surrogate
