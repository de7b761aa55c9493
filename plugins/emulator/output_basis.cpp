#include "output_basis.hpp"

namespace ergode::emulator {
namespace {

constexpr Index max_components = 96;
/// A component is kept if it has this share of the first one's variance.
constexpr double min_variance_share = 1e-11;
/// The logarithm must lower the squared error of a linear fit to this share.
constexpr double logarithm_gain = 0.7;
/// It is not tried for an output whose size falls below this share of its mean, which may be on its way to
/// zero.
constexpr double min_size_share = 0.1;
/// Outputs are scaled by their spread, but by no less than this share of their size, or rounding errors would
/// weigh as much as the signal.
constexpr double min_relative_scale = 1e-5;
/// The calls whose outputs are unpacked at once.
constexpr Index block_rows = 128;

/// The weighted squared errors of a linear fit to each column, where each error is multiplied by its `slope`.
ArrayXd linear_misfit(const MatrixXd& design, const MatrixXd& values, const ArrayXd& noise,
                      const MatrixXd* slopes) {
  MatrixXd errors = values - product(design, least_squares(design, values, noise));
  if (slopes) errors.array() *= slopes->array();
  return (noise.inverse().matrix().asDiagonal() * errors).colwise().squaredNorm().transpose();
}

}  // namespace

OutputBasis::OutputBasis(const SlowCalls& calls, const Indices& rows, const Indices& sample,
                         const MatrixXd& z, const ArrayXd& noise) {
  const Index count = calls.cut().size(), crossing = calls.cut().crossing_size();
  MatrixXd values(sample.size(), count);
  for (Index k = 0; k < values.rows(); ++k) values.row(k) = calls.outputs(sample[k]);
  choose_logarithms(calls, rows, values.leftCols(crossing), z, noise);

  const ArrayXd weights = noise.square().inverse() / noise.square().inverse().sum();
  centre_ = scale_ = ArrayXd::Zero(count);
  for (Index i = 0; i < count; ++i) {
    const ArrayXd column = values.col(i).unaryExpr([&](double value) { return transformed(i, value); });
    const Eigen::Array<bool, Eigen::Dynamic, 1> known = column.isFinite();
    const double first = known.any() ? known.select(column, -HUGE_VAL).maxCoeff() : NAN;
    const ArrayXd offsets = known.select(column - first, 0);
    const double shift = (weights * offsets).sum(),
                 spread = std::sqrt((weights * (offsets - shift).square()).sum());
    centre_[i] = first + shift;
    if (spread > 0) scale_[i] = std::max(spread, min_relative_scale * (signs_[i] == 0 ? std::abs(first) : 1));
  }

  values = standardised(calls, sample).topRows(crossing) * weights.sqrt().matrix().asDiagonal();
  const Spectrum spectrum(cross_product(values, values));
  Index kept = 0;
  while (kept < std::min({max_components, crossing, spectrum.values.size()}) &&
         spectrum.values[kept] > min_variance_share * spectrum.values[0])
    ++kept;
  basis_ = product(values, spectrum.vectors.leftCols(kept));
  // The smaller components have lost their orthogonality to rounding.
  for (Index k = 0; k < kept; ++k) {
    for (Index j = 0; j < k; ++j) basis_.col(k) -= basis_.col(j).dot(basis_.col(k)) * basis_.col(j);
    basis_.col(k).normalize();
  }
}

void OutputBasis::choose_logarithms(const SlowCalls& calls, const Indices& rows, const MatrixXd& values,
                                    const MatrixXd& z, const ArrayXd& noise) {
  const Index crossing = values.cols();
  ArrayXd signs = values.row(0).transpose().array().sign();
  for (const Index row : rows)
    signs = (signs * calls.outputs(row).head(crossing).array() > 0).select(signs, 0);
  const ArrayXd sizes = values.cwiseAbs().colwise().mean().transpose(),
                smallest = values.cwiseAbs().colwise().minCoeff().transpose();
  const ArrayXd largest = values.cwiseAbs().colwise().maxCoeff().transpose();
  // One that spans decades has a long tail upwards too.
  signs = (smallest > min_size_share * sizes || smallest * largest > sizes.square()).select(signs, 0);
  for (const Cut::Field& field : calls.cut().fields())
    if (field.is_term) signs.segment(field.first, field.size) = 0;

  const MatrixXd design = polynomial_terms(z), offsets = values.rowwise() - values.row(0);
  MatrixXd logarithms = MatrixXd::Zero(values.rows(), crossing);
  for (Index i = 0; i < crossing; ++i)
    if (signs[i] != 0) logarithms.col(i) = (values.col(i).array() / values(0, i)).log();
  const ArrayXd plain = linear_misfit(design, offsets, noise, nullptr);
  signs_ = ArrayXd::Zero(calls.cut().size());
  signs_.head(crossing) =
      (linear_misfit(design, logarithms, noise, &values) < logarithm_gain * plain).select(signs, 0);
}

MatrixXd OutputBasis::standardised(const SlowCalls& calls, std::span<const Index> rows) const {
  MatrixXd values(centre_.size(), rows.size());
  for (Index k = 0; k < values.cols(); ++k) {
    const VectorXd outputs = calls.outputs(rows[k]);
    for (Index i = 0; i < outputs.size(); ++i)
      values(i, k) = scale_[i] > 0 ? (transformed(i, outputs[i]) - centre_[i]) / scale_[i] : 0;
  }
  return values;
}

MatrixXd OutputBasis::components(const SlowCalls& calls, const Indices& rows) const {
  const Index derived = size() - principal_count();
  MatrixXd all(rows.size(), size());
  for (Index first = 0; first < all.rows(); first += block_rows) {
    const Index count = std::min(block_rows, all.rows() - first);
    const MatrixXd values = standardised(calls, std::span(rows).subspan(first, count));
    all.block(first, 0, count, principal_count()) = cross_product(values.topRows(basis_.rows()), basis_);
    all.block(first, principal_count(), count, derived) = values.bottomRows(derived).transpose();
  }
  return all;
}

VectorXd OutputBasis::outputs(const VectorXd& components) const {
  VectorXd values(centre_.size());
  values.head(basis_.rows()).noalias() = basis_ * components.head(principal_count());
  values.tail(size() - principal_count()) = components.tail(size() - principal_count());
  values = centre_ + scale_ * values.array();
  for (Index i = 0; i < values.size(); ++i)
    if (signs_[i] != 0) values[i] = signs_[i] * std::exp(values[i]);
  return values;
}

}  // namespace ergode::emulator
