// The coordinates that the model is a function of: each parameter through a curve of its own, then whitened.
#pragma once

#include <kit/surrogate/linear_algebra.hpp>

namespace ergode::surrogate {

/// Each makes a family of log-densities nearly quadratic.
enum class TransformKind {
  identity,
  cube_root,    ///< gamma (Wilson and Hilferty 1931), as for rates and counts
  logarithm,    ///< log-normal
  wide_asinh,   ///< Student t, by an inverse sinh
  narrow_asinh  ///< Laplace, by one that bends sooner
};

/// One parameter's transform.
struct AxisTransform {
  double centre = 0;
  double period = 0;  // 0 if it has none
  TransformKind kind = TransformKind::identity;
  double origin = 0;  // of the root or the logarithm
  double sd = 1;      // of the values, for the inverse sinh

  bool is_asinh() const { return kind == TransformKind::wide_asinh || kind == TransformKind::narrow_asinh; }
  /// Zero at the centre, with unit slope there.
  double operator()(double x) const;
  double slope(double x) const;
  void state(auto& archive) { archive(centre, period, kind, origin, sd); }
};

/// The median, or the mean direction of values that have a period.
double centre_of(const VectorXd& values, double period);

class InputTransform {
 public:
  InputTransform() = default;
  /// Whitens the rows of `bulk_points`.
  InputTransform(std::vector<AxisTransform> axes, const MatrixXd& bulk_points);

  const std::vector<AxisTransform>& axes() const { return axes_; }
  /// Each row is the unit vector that reads one parameter from z.
  MatrixXd axis_directions() const { return factor_.rowwise().normalized(); }
  /// Of the bulk points, after the axis transforms.
  MatrixXd covariance() const { return product(factor_, factor_.transpose()); }
  /// Half the log of its determinant.
  double log_volume() const { return factor_.diagonal().array().log().sum(); }

  VectorXd operator()(const VectorXd& x) const;
  MatrixXd at_rows(const MatrixXd& x) const;
  /// Turns a gradient by z into one by x.
  VectorXd pull_back(const VectorXd& x, const VectorXd& gradient) const;

  void state(auto& archive) { archive(axes_, mean_, factor_, whitener_); }

 private:
  MatrixXd transform_axes(const MatrixXd& x) const;

  std::vector<AxisTransform> axes_;
  VectorXd mean_;
  MatrixXd factor_, whitener_;
};

}  // namespace ergode::surrogate
