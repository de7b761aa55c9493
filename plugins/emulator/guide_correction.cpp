#include "guide_correction.hpp"

namespace ergode::emulator {
namespace {

/// A guide is left alone if it is this good on average, and nowhere much too low, both in units of the
/// tolerance at each depth.
constexpr double harmless_error = 0.3, harmless_shortfall = 1.5;
constexpr Index max_correction_tuning = 200;
constexpr int correction_iterations = 10;

}  // namespace

void GuideCorrection::fit(const Space& space, const MatrixXd& x, const ArrayXd& lacking,
                          const ArrayXd& depth) {
  clear();
  const ArrayXd values = lacking - quantile({lacking.begin(), lacking.end()}, 0.5);
  const ArrayXd errors = values / surrogate::tolerance_at(depth);
  if (errors.square().mean() < harmless_error * harmless_error && errors.maxCoeff() < harmless_shortfall)
    return;
  coordinates_ = Coordinates(space, x);
  MatrixXd z(x.rows(), x.cols());
  for (Index k = 0; k < x.rows(); ++k) z.row(k) = coordinates_.whitened(coordinates_.of(space, x.row(k)));
  radius_ = z.rowwise().norm().maxCoeff();
  const ArrayXd zeros = ArrayXd::Zero(x.rows());
  const surrogate::RegressionData data{z, values, zeros + 1, depth, zeros};
  process_.tune(data.select(spread_indices(x.rows(), max_correction_tuning)),
                coordinates_.factor().rowwise().normalized(), correction_iterations);
  means_ = process_.fit(data, values.matrix());
}

// Beyond the points that it was fitted to, it keeps the value that it has at their edge.
double GuideCorrection::operator()(const Space& space, const VectorXd& x, VectorXd& gradient) const {
  if (is_zero()) return 0;
  VectorXd z = coordinates_.whitened(coordinates_.of(space, x));
  const double shrinkage = std::min(radius_ / z.norm(), 1.0);
  z *= shrinkage;
  const double value = means_(z, 1)[0];
  VectorXd by_z = means_.pull_back(z, VectorXd::Ones(1));
  if (shrinkage < 1) by_z = shrinkage * (by_z - by_z.dot(z) / z.squaredNorm() * z);
  gradient += coordinates_.by_parameters(x, by_z);
  return value;
}

}  // namespace ergode::emulator
