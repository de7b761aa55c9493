#include <Eigen/Cholesky>
#include <algorithm>
#include <kit/surrogate/linear_algebra.hpp>
#include <stdexcept>

namespace ergode::surrogate {
namespace {

/// The shares of its diagonal that are added to a covariance in turn, until it can be factorised.
constexpr double first_jitter = 1e-13;
constexpr double jitter_limit = 1e3;
constexpr double jitter_growth = 100;
/// Keeps a variance of zero positive.
constexpr double variance_floor = 1e-300;

}  // namespace

MatrixXd product(const MatrixXd& a, const MatrixXd& b) { return a * b; }

MatrixXd cross_product(const MatrixXd& a, const MatrixXd& b) { return a.transpose() * b; }

MatrixXd lower_gram(const MatrixXd& a) {
  MatrixXd gram = MatrixXd::Zero(a.cols(), a.cols());
  gram.selfadjointView<Eigen::Lower>().rankUpdate(a.transpose());
  return gram;
}

bool factorise(MatrixXd& matrix) {
  const Eigen::LLT<Eigen::Ref<MatrixXd>> in_place(matrix);
  matrix.triangularView<Eigen::StrictlyUpper>().setZero();
  return in_place.info() == Eigen::Success && matrix.diagonal().allFinite();
}

MatrixXd covariance_factor(const MatrixXd& covariance) {
  for (double extra = first_jitter; extra < jitter_limit; extra *= jitter_growth) {
    MatrixXd factor = covariance;
    factor.diagonal().array() += extra * covariance.diagonal().array() + variance_floor;
    if (factorise(factor)) return factor;
  }
  throw std::runtime_error("the covariance of the training points is not finite");
}

VectorXd solve(const MatrixXd& factor, const VectorXd& b) {
  const Index n = b.size();
  VectorXd x = b;
  for (Index j = 0; j < n; ++j) {
    x[j] /= factor(j, j);
    x.tail(n - j - 1) -= x[j] * factor.col(j).tail(n - j - 1);
  }
  for (Index j = n - 1; j >= 0; --j)
    x[j] = (x[j] - factor.col(j).tail(n - j - 1).dot(x.tail(n - j - 1))) / factor(j, j);
  return x;
}

MatrixXd solve_columns(const MatrixXd& factor, MatrixXd b) {
  factor.triangularView<Eigen::Lower>().solveInPlace(b);
  factor.transpose().triangularView<Eigen::Upper>().solveInPlace(b);
  return b;
}

MatrixXd invert_factor(const MatrixXd& factor) {
  MatrixXd inverse = MatrixXd::Identity(factor.rows(), factor.rows());
  factor.triangularView<Eigen::Lower>().solveInPlace(inverse);
  return inverse;
}

MatrixXd invert_from_factor(const MatrixXd& factor) {
  // A trailing block of the inverse needs only the trailing block of L, which saves two thirds of the work.
  constexpr Index panel = 64;
  const Index n = factor.rows();
  MatrixXd inverse = MatrixXd::Identity(n, n);
  for (Index j = 0; j < n; j += panel) {
    const auto trailing = factor.bottomRightCorner(n - j, n - j);
    auto columns = inverse.block(j, j, n - j, std::min(panel, n - j));
    trailing.triangularView<Eigen::Lower>().solveInPlace(columns);
    trailing.transpose().triangularView<Eigen::Upper>().solveInPlace(columns);
  }
  for (Index j = 1; j < n; ++j) inverse.col(j).head(j) = inverse.row(j).head(j).transpose();
  return inverse;
}

MatrixXd covariance_of(const MatrixXd& rows) {
  const MatrixXd centred = rows.rowwise() - rows.colwise().mean();
  return cross_product(centred, centred) / static_cast<double>(std::max<Index>(rows.rows() - 1, 1));
}

MatrixXd select_rows(const MatrixXd& matrix, const std::vector<Index>& rows) {
  return matrix(rows, Eigen::all);
}

std::vector<Index> spread_indices(Index count, Index limit) {
  std::vector<Index> indices(std::min(count, limit));
  const Index kept = std::ssize(indices);
  for (Index i = 0; i < kept; ++i) indices[i] = (i + 1) * count / kept - 1;
  return indices;
}

double quantile(std::vector<double> values, double share) {
  const auto place = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

}  // namespace ergode::surrogate
