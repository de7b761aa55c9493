// The model's trend: a quadratic in whitened coordinates, seen through a link that allows power-law tails.
#pragma once

#include <kit/surrogate/linear_algebra.hpp>

namespace ergode::surrogate {

/// The number of a quadratic's coefficients.
constexpr Index quadratic_terms(Index dimension) { return (dimension + 1) * (dimension + 2) / 2; }

/// constant + slope·z + ½ zᵀ curvature z.
struct Quadratic {
  double constant = 0;
  VectorXd slope;
  MatrixXd curvature;

  double operator()(const VectorXd& z, VectorXd& gradient) const;
  VectorXd at_rows(const MatrixXd& z) const;
  void state(auto& archive) { archive(constant, slope, curvature); }
};

/// Maps the drop D of the log-likelihood below its best value to (exp(λD) - 1) / λ, the response that is
/// regressed. With λ = 0 a normal's response is quadratic, and with λ = 2 / (ν + d) a Student t's.
struct Link {
  double lambda = 0;

  ArrayXd response(const ArrayXd& drop) const;
  /// Of the response by the drop.
  ArrayXd derivative(const ArrayXd& drop) const;
  /// The inverse of `response`, continued to every real number; `slope` gets its derivative.
  double drop(double response, double& slope) const;
};

/// Weighted least squares on one set of points, for any number of responses.
class QuadraticRegression {
 public:
  /// `noise` holds each response's relative standard deviation.
  QuadraticRegression(const MatrixXd& z, const ArrayXd& noise);

  Quadratic fit(const ArrayXd& response) const;
  ArrayXd residuals(const ArrayXd& response) const;

 private:
  VectorXd coefficients(const ArrayXd& response) const;

  Index dimension_;
  ArrayXd noise_, prior_mean_;  // the ridge shrinks towards the bowl ½|z|²
  MatrixXd design_, factor_;
};

/// The mean square of the fit's errors in the drop, each divided by its `tolerance`.
double misfit(const QuadraticRegression& regression, Link link, const ArrayXd& drop,
              const ArrayXd& tolerance);

/// The identity, unless another link is far better.
Link choose_link(const QuadraticRegression& regression, const ArrayXd& drop, const ArrayXd& tolerance);

}  // namespace ergode::surrogate
