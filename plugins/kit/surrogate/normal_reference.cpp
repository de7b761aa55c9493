#include <cmath>
#include <kit/subset.hpp>
#include <kit/surrogate/input_transform.hpp>
#include <kit/surrogate/normal_reference.hpp>

namespace ergode::surrogate {
namespace {

/// Enough for a first estimate of the error. Their number then doubles.
constexpr double first_draws = 4000;
/// A few rows far out would widen the normal, so it is fitted again to this share, the nearest, so many
/// times.
constexpr double bulk_share = 0.95;
constexpr int trimming_passes = 3;

}  // namespace

NormalReference::NormalReference(const MatrixXd& rows, const VectorXd& periods) : periods_(periods) {
  fit(rows);
  for (int pass = 0; pass < trimming_passes; ++pass) {
    std::vector<double> distances;
    for (Index k = 0; k < rows.rows(); ++k) distances.push_back((whitener_ * offset(rows.row(k))).norm());
    const double limit = quantile(distances, bulk_share);
    std::vector<Index> bulk;
    for (Index k = 0; k < rows.rows(); ++k)
      if (distances[k] <= limit) bulk.push_back(k);
    fit(select_rows(rows, bulk));
  }
}

void NormalReference::fit(const MatrixXd& rows) {
  mean_ = rows.colwise().mean();
  for (Index i = 0; i < mean_.size(); ++i)
    if (periods_[i] > 0) mean_[i] = centre_of(rows.col(i), periods_[i]);
  MatrixXd offsets(rows.rows(), rows.cols());
  for (Index k = 0; k < rows.rows(); ++k) offsets.row(k) = offset(rows.row(k));
  factor_ = covariance_factor(covariance_of(offsets));
  whitener_ = invert_factor(factor_);
  log_peak_ = -(std::sqrt(2 * M_PI) * factor_.diagonal().array()).log().sum();
}

VectorXd NormalReference::offset(const VectorXd& x) const {
  VectorXd found(x.size());
  for (Index i = 0; i < x.size(); ++i) found[i] = kit::periodic_difference(x[i], mean_[i], periods_[i]);
  return found;
}

void NormalReference::add_draw(const LogDensity& density, Random& random, BridgeDraws& draws) const {
  VectorXd whitened(mean_.size());
  random.fill_normal(as_span(whitened));
  const VectorXd shift = factor_ * whitened;
  // A periodic density is integrated over one period about the mean.
  const bool beyond = (periods_.array() > 0 && 2 * shift.array().abs() > periods_.array()).any();
  draws.of_reference.push_back(beyond ? -HUGE_VAL : density(mean_ + shift) - log_density(whitened));
  draws.weights.push_back(1);
  ++draws.reference_count;
}

BridgeDraws NormalReference::bridge(const LogDensity& density, const MatrixXd& draws, Effort effort,
                                    Random& random) const {
  BridgeDraws found{MatrixXd(draws.rows(), 1)};
  for (Index k = 0; k < draws.rows(); ++k) {
    const VectorXd x = draws.row(k);
    found.of_density(k) = density(x) - log_density(whitener_ * offset(x));
  }
  for (double count = first_draws;; count = std::min(2 * count, effort.max_draws)) {
    while (found.reference_count < count) add_draw(density, random, found);
    if (count >= effort.max_draws || bridge_estimate(found).error <= effort.wanted_error) return found;
  }
}

}  // namespace ergode::surrogate
