#include "algebra.hpp"

#include <kit/linalg/symmetric_eigen.hpp>
#include <kit/surrogate/input_transform.hpp>

namespace ergode::emulator {
namespace {

/// As a share of the rows' total weight.
constexpr double ridge = 1e-11;
/// How far inside a bound a point is put, as a share of the prior's width.
constexpr double bound_margin = 1e-6;

}  // namespace

Spectrum::Spectrum(const MatrixXd& matrix) {
  const Index order = matrix.rows();
  if (order == 0) return;
  const kit::Eigendecomposition rising =
      kit::symmetric_eigen({matrix.data(), std::size_t(matrix.size())}, order);
  values = as_vector(rising.values).reverse();
  vectors = Eigen::Map<const MatrixXd>(rising.vectors.data(), order, order).rowwise().reverse();
}

MatrixXd least_squares(const MatrixXd& design, const MatrixXd& values, const ArrayXd& noise) {
  const VectorXd weights = noise.square().inverse();
  const MatrixXd weighted = weights.asDiagonal() * design;
  MatrixXd gram = cross_product(weighted, design);
  gram.diagonal().array() += ridge * weights.sum();
  return surrogate::solve_columns(covariance_factor(gram), cross_product(weighted, values));
}

MatrixXd polynomial_terms(const MatrixXd& z, bool quadratic) {
  const Index d = z.cols();
  MatrixXd terms(z.rows(), 1 + d + (quadratic ? d * (d + 1) / 2 : 0));
  terms.col(0).setOnes();
  terms.middleCols(1, d) = z;
  for (Index i = 0, column = 1 + d; quadratic && i < d; ++i)
    for (Index j = 0; j <= i; ++j) terms.col(column++) = z.col(i).cwiseProduct(z.col(j));
  return terms;
}

VectorXd select(const VectorXd& vector, const Indices& indices) {
  VectorXd chosen(indices.size());
  for (Index k = 0; k < chosen.size(); ++k) chosen[k] = vector[indices[k]];
  return chosen;
}

MatrixXd select_columns(const MatrixXd& matrix, const Indices& columns) {
  MatrixXd chosen(matrix.rows(), columns.size());
  for (Index k = 0; k < chosen.cols(); ++k) chosen.col(k) = matrix.col(columns[k]);
  return chosen;
}

MatrixXd stacked(const MatrixXd& upper, const MatrixXd& lower) {
  if (upper.rows() == 0 || lower.rows() == 0) return upper.rows() == 0 ? lower : upper;
  MatrixXd both(upper.rows() + lower.rows(), upper.cols());
  both.topRows(upper.rows()) = upper;
  both.bottomRows(lower.rows()) = lower;
  return both;
}

VectorXd standard_deviations(const MatrixXd& rows) {
  VectorXd sd(rows.cols());
  for (Index i = 0; i < sd.size(); ++i)
    sd[i] = std::sqrt((rows.col(i).array() - rows.col(i).mean()).square().mean());
  return sd;
}

VectorXd normal_vector(Random& random, Index size) {
  VectorXd normals(size);
  random.fill_normal(as_span(normals));
  return normals;
}

MatrixXd positions(const Batch& points) {
  MatrixXd x(points.size(), points.empty() ? 0 : points[0].x().size());
  for (Index k = 0; k < x.rows(); ++k) x.row(k) = as_vector(points[k].x());
  return x;
}

VectorXd loglikes(const Batch& points) {
  VectorXd all(points.size());
  for (Index k = 0; k < all.size(); ++k) all[k] = points[k].loglike();
  return all;
}

void add_point(Batch& points, const VectorXd& x) { std::ranges::copy(as_span(x), points.add().data()); }

VectorXd kept_inside(const Space& space, VectorXd x) {
  for (Index i = 0; i < x.size(); ++i) {
    const double lower = space.lower()[i], upper = space.upper()[i];
    const double margin = bound_margin * space.scale()[i];
    if (space.periodic(i)) x[i] -= (upper - lower) * std::floor((x[i] - lower) / (upper - lower));
    if (x[i] <= lower) x[i] = lower + margin;
    if (x[i] >= upper) x[i] = upper - margin;
  }
  return x;
}

VectorXd offset_from(const Space& space, const VectorXd& origin, const VectorXd& x) {
  VectorXd offset(x.size());
  for (Index i = 0; i < x.size(); ++i) offset[i] = space.difference(i, x[i], origin[i]);
  return offset;
}

MatrixXd offsets_from(const Space& space, const VectorXd& origin, const MatrixXd& rows) {
  MatrixXd offsets(rows.rows(), origin.size());
  for (Index k = 0; k < rows.rows(); ++k) offsets.row(k) = offset_from(space, origin, rows.row(k));
  return offsets;
}

VectorXd mean_point(const Space& space, const MatrixXd& rows) {
  VectorXd mean(rows.cols());
  for (Index i = 0; i < mean.size(); ++i)
    mean[i] = space.periodic(i) ? surrogate::centre_of(rows.col(i), period_of(space, i)) : rows.col(i).mean();
  return kept_inside(space, mean);
}

}  // namespace ergode::emulator
