#include "chart.hpp"

#include <cmath>

namespace ergode::surrogate {
namespace {

/// The distance from the origin as a share of the centre's, kept positive for a point on the bound.
double ratio(const Axis& axis, double x) {
  return std::max((x - axis.origin) / (axis.centre - axis.origin), 1e-30);
}

double knee(const Axis& axis) { return axis.spread * (axis.reading == Reading::heavy ? 1.2 : 0.45); }

}  // namespace

double Axis::operator()(double x) const {
  if (reading == Reading::logarithm) return (centre - origin) * std::log(ratio(*this, x));
  if (reading == Reading::cube_root) return 3 * (centre - origin) * (std::cbrt(ratio(*this, x)) - 1);
  if (bent()) return knee(*this) * std::asinh((x - centre) / knee(*this));
  return period > 0 ? std::remainder(x - centre, period) : x - centre;
}

double Axis::slope(double x) const {
  if (reading == Reading::plain) return 1;
  if (bent()) return knee(*this) / std::hypot(knee(*this), x - centre);
  const double share = ratio(*this, x);
  return reading == Reading::logarithm ? 1 / share : std::cbrt(share) / share;
}

double centre_of(const VectorXd& values, double period) {
  if (period == 0) return quantile({values.begin(), values.end()}, 0.5);
  const ArrayXd angle = values * (2 * M_PI / period);
  return std::atan2(angle.sin().sum(), angle.cos().sum()) * period / (2 * M_PI);
}

Chart::Chart(std::vector<Axis> axes, const MatrixXd& cloud) : axes_(std::move(axes)) {
  const MatrixXd read = read_rows(cloud);
  mean_ = read.colwise().mean();
  factor_ = covariance_factor(covariance_of(read));
  whitener_ = invert_factor(factor_);
}

MatrixXd Chart::read_rows(const MatrixXd& x) const {
  MatrixXd read(x.rows(), x.cols());
  for (Index i = 0; i < x.cols(); ++i) read.col(i) = x.col(i).unaryExpr(axes_[i]);
  return read;
}

VectorXd Chart::operator()(const VectorXd& x) const {
  VectorXd read(x.size());
  for (Index i = 0; i < x.size(); ++i) read[i] = axes_[i](x[i]) - mean_[i];
  return whitener_ * read;
}

MatrixXd Chart::at_rows(const MatrixXd& x) const {
  return product(read_rows(x).rowwise() - mean_.transpose(), whitener_.transpose());
}

VectorXd Chart::pull_back(const VectorXd& x, const VectorXd& gradient) const {
  VectorXd by_x = whitener_.transpose() * gradient;
  for (Index i = 0; i < x.size(); ++i) by_x[i] *= axes_[i].slope(x[i]);
  return by_x;
}

}  // namespace ergode::surrogate
