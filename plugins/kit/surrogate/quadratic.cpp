#include <cmath>
#include <kit/surrogate/quadratic.hpp>
#include <stdexcept>

namespace ergode::surrogate {
namespace {

/// The ridge penalties that are tried in turn, until the normal equations can be factorised.
constexpr double first_ridge = 1e-6;
constexpr double ridge_limit = 1e6;
constexpr double ridge_growth = 1e3;
/// The link's λ is halved from 1 down to this, and the best is then refined to within this ratio.
constexpr double min_lambda = 1e-3;
constexpr double lambda_resolution = 1.002;
/// The factor by which a link must lower the misfit, to replace the identity.
constexpr double min_link_gain = 2;

/// Keeps the response finite for any drop.
constexpr double largest_exponent = 30;

}  // namespace

double Quadratic::operator()(const VectorXd& z, VectorXd& gradient) const {
  gradient.noalias() = curvature * z;
  const double value = constant + z.dot(slope + 0.5 * gradient);
  gradient += slope;
  return value;
}

VectorXd Quadratic::at_rows(const MatrixXd& z) const {
  return constant + (z * slope).array() + 0.5 * (product(z, curvature).array() * z.array()).rowwise().sum();
}

ArrayXd Link::response(const ArrayXd& drop) const {
  return lambda == 0 ? drop : ArrayXd((derivative(drop) - 1) / lambda);
}

ArrayXd Link::derivative(const ArrayXd& drop) const { return (lambda * drop).min(largest_exponent).exp(); }

double Link::drop(double response, double& slope) const {
  slope = 1;
  if (lambda == 0) return response;
  constexpr double least = 0.25;  // below it the logarithm gives way to its tangent
  const double argument = 1 + lambda * response, safe = std::max(argument, least);
  slope = 1 / safe;
  return (std::log(safe) + (argument - safe) / least) / lambda;
}

QuadraticRegression::QuadraticRegression(const MatrixXd& z, const ArrayXd& noise)
    : dimension_(z.cols()),
      noise_(noise / noise.minCoeff()),
      prior_mean_(0.5 * z.rowwise().squaredNorm()),
      design_(z.rows(), quadratic_terms(z.cols())) {
  design_.col(0) = noise_.inverse();
  Index column = 1 + dimension_;
  for (Index i = 0; i < dimension_; ++i) {
    design_.col(1 + i) = z.col(i).array() / noise_;
    for (Index j = 0; j <= i; ++j) design_.col(column++) = design_.col(1 + i).cwiseProduct(z.col(j));
  }
  for (double ridge = first_ridge; ridge < ridge_limit; ridge *= ridge_growth) {
    factor_ = lower_gram(design_);
    factor_.diagonal().array() += ridge * (design_.col(0).squaredNorm() / static_cast<double>(z.rows()));
    if (factorise(factor_)) return;
  }
  throw std::runtime_error("the training points are not finite");
}

VectorXd QuadraticRegression::coefficients(const ArrayXd& response) const {
  const VectorXd scaled = (response - prior_mean_) / noise_;
  return solve(factor_, design_.transpose() * scaled);
}

ArrayXd QuadraticRegression::residuals(const ArrayXd& response) const {
  return response - prior_mean_ - (design_ * coefficients(response)).array() * noise_;
}

Quadratic QuadraticRegression::fit(const ArrayXd& response) const {
  const VectorXd found = coefficients(response);
  Quadratic quadratic{found[0], found.segment(1, dimension_), MatrixXd::Identity(dimension_, dimension_)};
  Index column = 1 + dimension_;
  for (Index i = 0; i < dimension_; ++i)
    for (Index j = 0; j <= i; ++j, ++column) {
      quadratic.curvature(i, j) += found[column];
      quadratic.curvature(j, i) += found[column];
    }
  return quadratic;
}

double misfit(const QuadraticRegression& regression, Link link, const ArrayXd& drop,
              const ArrayXd& tolerance) {
  return (regression.residuals(link.response(drop)) / link.derivative(drop) / tolerance).square().mean();
}

Link choose_link(const QuadraticRegression& regression, const ArrayXd& drop, const ArrayXd& tolerance) {
  Link best;
  const double plain = misfit(regression, best, drop, tolerance);
  double least = plain;
  const auto consider = [&](double lambda) {
    if (lambda * drop.maxCoeff() > largest_exponent) return;
    const double found = misfit(regression, Link{lambda}, drop, tolerance);
    if (found >= least) return;
    least = found;
    best.lambda = lambda;
  };
  for (double lambda = 1; lambda > min_lambda; lambda /= 2) consider(lambda);
  for (double ratio = std::sqrt(2.0); best.lambda > 0 && ratio > lambda_resolution;
       ratio = std::sqrt(ratio)) {
    const double centre = best.lambda;
    consider(centre * ratio);
    consider(centre / ratio);
  }
  return least < plain / min_link_gain ? best : Link{};
}

}  // namespace ergode::surrogate
