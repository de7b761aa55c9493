// The coordinates that the model is a function of: each parameter, its cube root or its logarithm,
// then whitened.
#pragma once

#include "linear_algebra.hpp"

namespace ergode::surrogate {

/// The cube root makes a gamma density nearly normal (Wilson and Hilferty 1931), so it suits rates and
/// counts.
enum class Reading { plain, cube_root, logarithm };

/// How one parameter is read.
struct Axis {
  double centre = 0;
  double period = 0;  // 0 if it has none
  Reading reading = Reading::plain;
  double origin = 0;  // of the root or the logarithm

  /// Zero at the centre, with unit slope there.
  double operator()(double x) const;
  double slope(double x) const;
  void state(auto& archive) { archive(centre, period, reading, origin); }
};

/// The median, or the mean direction of values that have a period.
double centre_of(const VectorXd& values, double period);

class Chart {
 public:
  Chart() = default;
  /// Whitens the rows of `cloud`.
  Chart(std::vector<Axis> axes, const MatrixXd& cloud);

  const std::vector<Axis>& axes() const { return axes_; }
  /// Each row is the unit vector that reads one parameter from z.
  MatrixXd axis_directions() const { return factor_.rowwise().normalized(); }

  VectorXd operator()(const VectorXd& x) const;
  MatrixXd at_rows(const MatrixXd& x) const;
  /// Turns a gradient by z into one by x.
  VectorXd pull_back(const VectorXd& x, const VectorXd& gradient) const;

  void state(auto& archive) { archive(axes_, mean_, factor_, whitener_); }

 private:
  MatrixXd read_rows(const MatrixXd& x) const;

  std::vector<Axis> axes_;
  VectorXd mean_;
  MatrixXd factor_, whitener_;
};

}  // namespace ergode::surrogate
