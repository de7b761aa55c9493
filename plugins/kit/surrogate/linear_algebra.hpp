// The dense kernels of the regression. Eigen's blocked routines are slow to compile, so they are
// instantiated once, here.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

namespace ergode::surrogate {

using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Turns a median absolute deviation into the standard deviation of a normal.
constexpr double mad_to_sd = 1.48;

inline std::span<double> as_span(VectorXd& vector) { return {vector.data(), std::size_t(vector.size())}; }
inline std::span<const double> as_span(const VectorXd& vector) {
  return {vector.data(), std::size_t(vector.size())};
}
inline VectorXd as_vector(std::span<const double> values) {
  return Eigen::Map<const VectorXd>(values.data(), std::ssize(values));
}

MatrixXd product(const MatrixXd& a, const MatrixXd& b);
/// aᵀb.
MatrixXd cross_product(const MatrixXd& a, const MatrixXd& b);
/// aᵀa, in the lower triangle only.
MatrixXd lower_gram(const MatrixXd& a);

/// Replaces a symmetric matrix, given by its lower triangle, with its Cholesky factor L. False if it is not
/// positive definite.
bool factorise(MatrixXd& matrix);
/// The factor of a covariance, with as much added to its diagonal as that takes.
MatrixXd covariance_factor(const MatrixXd& covariance);
/// (LLᵀ)⁻¹b.
VectorXd solve(const MatrixXd& factor, const VectorXd& b);
/// The same for each column of b.
MatrixXd solve_columns(const MatrixXd& factor, MatrixXd b);
/// L⁻¹.
MatrixXd invert_factor(const MatrixXd& factor);
/// (LLᵀ)⁻¹.
MatrixXd invert_from_factor(const MatrixXd& factor);

/// Of the rows.
MatrixXd covariance_of(const MatrixXd& rows);
MatrixXd select_rows(const MatrixXd& matrix, const std::vector<Index>& rows);
/// At most `limit` of 0 ... count - 1, evenly spread.
std::vector<Index> spread_indices(Index count, Index limit);
/// The value below which `share` of the values lie.
double quantile(std::vector<double> values, double share);

}  // namespace ergode::surrogate
