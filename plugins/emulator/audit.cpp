#include "audit.hpp"

namespace ergode::emulator {
namespace {

/// The standard deviation of a normal, over the range between its quartiles.
constexpr double quartiles_to_sd = 0.741;
/// A value that varies by less than this share of itself is constant.
constexpr double rounding = 1e-12;

/// Sets element i to the weighted mean of the terms, and its standard error.
void estimate(Shifts& shifts, Index i, const ArrayXd& weights, const ArrayXd& terms) {
  shifts.value[i] = (weights * terms).sum();
  shifts.noise[i] = std::sqrt((weights * (terms - shifts.value[i])).square().sum());
}

}  // namespace

ArrayXd Audit::weights() const {
  std::vector<double> cold, heated;
  for (const Check& check : checks_)
    if (check.role != Role::probe)
      (check.role == Role::draw ? cold : heated).push_back(check.emulated.logpost());
  const ArrayXd pooled = pooled_weights(cold, heated, temperature_);
  ArrayXd weights = ArrayXd::Zero(size());
  for (Index k = 0, next_cold = 0, next_heated = std::ssize(cold); k < size(); ++k)
    if (checks_[k].role != Role::probe)
      weights[k] = pooled[checks_[k].role == Role::draw ? next_cold++ : next_heated++];
  return weights;
}

Findings Audit::assess(const Moments& moments, const std::function<bool(PointView)>& is_certain) const {
  Findings found;
  const Index columns = moments.mean.size();
  found.means = found.widths = {ArrayXd::Zero(columns), ArrayXd::Constant(columns, HUGE_VAL)};
  ArrayXd weight = weights(), error = ArrayXd::Constant(size(), -HUGE_VAL);
  std::vector<double> errors;
  double certain = 0, scattered = 0;
  for (Index k = 0; k < size(); ++k) {
    const Check& check = checks_[k];
    if (is_certain(check.emulated)) certain += weight[k], scattered += check.refused ? weight[k] : 0;
    if (check.refused) weight[k] = 0;
    if (weight[k] > 0) error[k] = check.error();
    if (check.role == Role::draw && std::isfinite(error[k])) errors.push_back(error[k]);
  }
  if (errors.size() < 2) return found;
  found.scattered_share = certain > 0 ? scattered / certain : 0;
  found.robust_spread = quartiles_to_sd * (quantile(errors, 0.75) - quantile(errors, 0.25));
  weight /= weight.sum();
  found.effective_calls = 1 / weight.square().sum();
  ArrayXd ratio = (error - error.maxCoeff()).unaryExpr([](double r) { return std::exp(r); });
  found.log_ratio = error.maxCoeff() + std::log((weight * ratio).sum());
  ratio /= (weight * ratio).sum();
  found.spread = std::sqrt((weight * (ratio - 1).square()).sum());
  found.largest_excess = (weight * (ratio - 1)).maxCoeff();

  const Index dimension = std::ssize(checks_[0].truth.x());
  found.derived_errors.setZero(columns - dimension);
  for (Index i = 0; i < columns; ++i) {
    ArrayXd truth = ArrayXd::Zero(size()), emulated = truth;
    for (Index k = 0; k < size() && moments.sd[i] > rounding * std::abs(moments.mean[i]); ++k) {
      const Check& check = checks_[k];
      if (!std::isfinite(check.emulated[i])) continue;
      emulated[k] = (check.emulated[i] - moments.mean[i]) / moments.sd[i];
      truth[k] =
          std::isfinite(check.truth[i]) ? (check.truth[i] - moments.mean[i]) / moments.sd[i] : emulated[k];
    }
    estimate(found.means, i, weight, ratio * truth - emulated);
    estimate(found.widths, i, weight, (ratio * (truth.square() - 1) - (emulated.square() - 1)) / 2);
    if (i >= dimension)
      found.derived_errors[i - dimension] = std::sqrt((weight * (truth - emulated).square()).sum());
  }
  return found;
}

}  // namespace ergode::emulator
