#include <cmath>
#include <kit/surrogate/input_transform.hpp>

namespace ergode::surrogate {
namespace {

/// Keeps the logarithm finite at a bound.
constexpr double min_ratio = 1e-30;
/// In standard deviations: where each inverse sinh turns from linear to logarithmic.
constexpr double wide_asinh_scale = 1.2;
constexpr double narrow_asinh_scale = 0.45;

/// The distance from the origin as a share of the centre's, kept positive for a point on the bound.
double ratio(const AxisTransform& axis, double x) {
  return std::max((x - axis.origin) / (axis.centre - axis.origin), min_ratio);
}

double asinh_scale(const AxisTransform& axis) {
  return axis.sd * (axis.kind == TransformKind::wide_asinh ? wide_asinh_scale : narrow_asinh_scale);
}

}  // namespace

double AxisTransform::operator()(double x) const {
  if (kind == TransformKind::logarithm) return (centre - origin) * std::log(ratio(*this, x));
  if (kind == TransformKind::cube_root) return 3 * (centre - origin) * (std::cbrt(ratio(*this, x)) - 1);
  if (is_asinh()) return asinh_scale(*this) * std::asinh((x - centre) / asinh_scale(*this));
  return period > 0 ? std::remainder(x - centre, period) : x - centre;
}

double AxisTransform::slope(double x) const {
  if (kind == TransformKind::identity) return 1;
  if (is_asinh()) return asinh_scale(*this) / std::hypot(asinh_scale(*this), x - centre);
  const double share = ratio(*this, x);
  return kind == TransformKind::logarithm ? 1 / share : std::cbrt(share) / share;
}

double centre_of(const VectorXd& values, double period) {
  if (period == 0) return quantile({values.begin(), values.end()}, 0.5);
  const ArrayXd angle = values * (2 * M_PI / period);
  return std::atan2(angle.sin().sum(), angle.cos().sum()) * period / (2 * M_PI);
}

InputTransform::InputTransform(std::vector<AxisTransform> axes, const MatrixXd& bulk_points)
    : axes_(std::move(axes)) {
  const MatrixXd transformed = transform_axes(bulk_points);
  mean_ = transformed.colwise().mean();
  factor_ = covariance_factor(covariance_of(transformed));
  whitener_ = invert_factor(factor_);
}

MatrixXd InputTransform::transform_axes(const MatrixXd& x) const {
  MatrixXd transformed(x.rows(), x.cols());
  for (Index i = 0; i < x.cols(); ++i) transformed.col(i) = x.col(i).unaryExpr(axes_[i]);
  return transformed;
}

VectorXd InputTransform::operator()(const VectorXd& x) const {
  VectorXd transformed(x.size());
  for (Index i = 0; i < x.size(); ++i) transformed[i] = axes_[i](x[i]) - mean_[i];
  return whitener_ * transformed;
}

MatrixXd InputTransform::at_rows(const MatrixXd& x) const {
  return product(transform_axes(x).rowwise() - mean_.transpose(), whitener_.transpose());
}

VectorXd InputTransform::pull_back(const VectorXd& x, const VectorXd& gradient) const {
  VectorXd by_x = whitener_.transpose() * gradient;
  for (Index i = 0; i < x.size(); ++i) by_x[i] *= axes_[i].slope(x[i]);
  return by_x;
}

}  // namespace ergode::surrogate
