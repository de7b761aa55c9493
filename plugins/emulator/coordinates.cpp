#include "coordinates.hpp"

namespace ergode::emulator {
namespace {

/// What a logarithm must take off the logarithm of the volume (Box and Cox 1964).
constexpr double logarithm_cost = 0.02;
constexpr int passes = 2;
/// Keeps a parameter free to move, as a share of its prior's width, if the cloud has collapsed.
constexpr double min_width = 1e-12;
/// The choice of logarithms looks at so many points for each parameter, and so many more.
constexpr Index points_per_dimension = 8, base_points = 200;

}  // namespace

Coordinates::Coordinates(const Space& space, const MatrixXd& cloud)
    : centre_(mean_point(space, cloud)), logarithmic_(cloud.cols()) {
  const MatrixXd few =
      select_rows(cloud, spread_indices(cloud.rows(), base_points + points_per_dimension * cloud.cols()));
  Indices eligible;
  for (Index i = 0; i < cloud.cols(); ++i)
    if (has_one_sign(space, i) && (cloud.col(i).array() / centre_[i] > 0).all()) eligible.push_back(i);
  const auto cost = [&] {
    fit(space, few);
    return log_volume_ + logarithm_cost * static_cast<double>(std::ranges::count(logarithmic_, 1));
  };
  // A power law is straight only if all its parameters are logarithms, so the search starts from both ends.
  std::vector<std::uint8_t> best = logarithmic_;
  double least = HUGE_VAL;
  for (const std::uint8_t start : {0, 1}) {
    for (const Index i : eligible) logarithmic_[i] = start;
    double present = cost();
    for (int pass = 0; pass < passes; ++pass)
      for (const Index i : eligible) {
        logarithmic_[i] ^= 1;
        const double found = cost();
        if (found < present) {
          present = found;
        } else {
          logarithmic_[i] ^= 1;
        }
      }
    if (present < least) least = present, best = logarithmic_;
  }
  logarithmic_ = best;
  fit(space, cloud);

  lower_ = of(space, as_vector(space.lower()));
  upper_ = of(space, as_vector(space.upper()));
  for (Index i = 0; i < cloud.cols(); ++i)
    if (space.periodic(i)) lower_[i] = -HUGE_VAL, upper_[i] = HUGE_VAL;
}

void Coordinates::fit(const Space& space, const MatrixXd& cloud) {
  MatrixXd u = offsets_from(space, centre_, cloud);
  log_volume_ = 0;
  for (Index i = 0; i < u.cols(); ++i) {
    if (!logarithmic_[i]) continue;
    u.col(i) = centre_[i] * (cloud.col(i).array() / centre_[i]).log();
    log_volume_ += u.col(i).mean() / centre_[i];
  }
  mean_ = u.colwise().mean();
  MatrixXd covariance = covariance_of(u);
  covariance.diagonal() += (min_width * as_vector(space.scale())).cwiseAbs2();
  factor_ = covariance_factor(covariance);
  whitener_ = surrogate::invert_factor(factor_);
  log_volume_ += factor_.diagonal().array().log().sum();
}

VectorXd Coordinates::of(const Space& space, const VectorXd& x) const {
  VectorXd u = offset_from(space, centre_, x);
  for (Index i = 0; i < u.size(); ++i)
    if (logarithmic_[i]) u[i] = centre_[i] * std::log(x[i] / centre_[i]);
  return u;
}

VectorXd Coordinates::point(const Space& space, const VectorXd& u, double& log_jacobian) const {
  VectorXd x = centre_ + u;
  for (Index i = 0; i < u.size(); ++i) {
    if (const double period = period_of(space, i); period > 0)
      x[i] -= period * std::floor((x[i] - space.lower()[i]) / period);
    if (!logarithmic_[i]) continue;
    x[i] = centre_[i] * std::exp(u[i] / centre_[i]);
    log_jacobian += u[i] / centre_[i];
  }
  return x;
}

double Coordinates::log_jacobian(const VectorXd& x) const {
  double sum = 0;
  for (Index i = 0; i < x.size(); ++i)
    if (logarithmic_[i]) sum += std::log(x[i] / centre_[i]);
  return sum;
}

VectorXd Coordinates::by_parameters(const VectorXd& x, const VectorXd& gradient) const {
  VectorXd by_x = whitener_.transpose() * gradient;
  for (Index i = 0; i < x.size(); ++i)
    if (logarithmic_[i]) by_x[i] *= centre_[i] / x[i];
  return by_x;
}

void Coordinates::pull_back(const VectorXd& x, VectorXd& gradient) const {
  for (Index i = 0; i < x.size(); ++i)
    if (logarithmic_[i]) gradient[i] = (gradient[i] * x[i] + 1) / centre_[i];
}

}  // namespace ergode::emulator
