#include "differences.hpp"

namespace ergode::emulator {
namespace {

/// Steps are shortened to about this second difference, so many times at most.
constexpr double wanted_curvature = 0.3;
constexpr int step_passes = 6;
constexpr double nonfinite_shortening = 0.2;

}  // namespace

double LocalQuadratic::operator()(const VectorXd& offset, VectorXd& gradient) const {
  const VectorXd in_steps = offset.cwiseQuotient(steps);
  gradient.noalias() = curvature * in_steps;
  const double value = level + in_steps.dot(slope + gradient / 2);
  gradient = (gradient + slope).cwiseQuotient(steps);
  return value;
}

Differences::Differences(Function function, VectorXd longest)
    : function_(std::move(function)), steps_(std::move(longest)) {
  level_ = at({{0, 0, 0}})[0];
  slope_ = curvature_ = VectorXd::Zero(steps_.size());
  Indices open = spread_indices(steps_.size(), steps_.size());
  for (int pass = 1; pass <= step_passes && !open.empty(); ++pass)
    open = difference(open, pass < step_passes);
}

VectorXd Differences::at(const std::vector<Move>& moves) const {
  return function_(std::ssize(moves), [&](Index k) {
    VectorXd offset = VectorXd::Zero(steps_.size());
    if (moves[k].sign != 0)
      for (const Index i : {moves[k].first, moves[k].second}) offset[i] = moves[k].sign * steps_[i];
    return offset;
  });
}

/// Returns the variables whose steps were too long, and have been shortened.
Indices Differences::difference(const Indices& variables, bool may_shorten) {
  std::vector<Move> moves;
  for (const Index i : variables)
    for (const double sign : {1, -1}) moves.push_back({i, i, sign});
  const VectorXd found = at(moves);
  Indices again;
  for (Index k = 0; k < std::ssize(variables); ++k) {
    const Index i = variables[k];
    const double second = found[2 * k] + found[2 * k + 1] - 2 * level_;
    const bool finite = std::isfinite(second);
    slope_[i] = finite ? (found[2 * k] - found[2 * k + 1]) / 2 : 0;
    curvature_[i] = finite ? second : 0;
    if (!may_shorten || std::abs(second) < 2 * wanted_curvature) continue;
    steps_[i] *= finite ? std::sqrt(wanted_curvature / std::abs(second)) : nonfinite_shortening;
    again.push_back(i);
  }
  return again;
}

ArrayXd Differences::effects(const VectorXd& widths) const {
  return (curvature_.array().abs() + slope_.array().square()) * widths.cwiseQuotient(steps_).array().square();
}

LocalQuadratic Differences::concave_quadratic(const Indices& variables, double upward) const {
  std::vector<Move> moves;
  for (std::size_t i = 0; i < variables.size(); ++i)
    for (std::size_t j = 0; j < i; ++j)
      for (const double sign : {1, -1}) moves.push_back({variables[i], variables[j], sign});
  const VectorXd found = at(moves);
  MatrixXd hessian = select(curvature_, variables).asDiagonal();
  for (Index i = 0, k = 0; i < hessian.rows(); ++i)
    for (Index j = 0; j < i; ++j, k += 2) {
      const double mixed = (found[k] + found[k + 1] - 2 * level_ - hessian(i, i) - hessian(j, j)) / 2;
      hessian(i, j) = hessian(j, i) = std::isfinite(mixed) ? mixed : 0;
    }
  const Spectrum spectrum(hessian);
  const VectorXd values = spectrum.values.cwiseMin(upward * spectrum.values.cwiseMax(0));
  return {select(steps_, variables), std::isfinite(level_) ? level_ : 0, select(slope_, variables),
          product(spectrum.vectors * values.asDiagonal(), spectrum.vectors.transpose())};
}

VectorXd steps_inside(const Space& space, const VectorXd& x, VectorXd widths) {
  constexpr double least = 1e-9;  // of the prior's width
  for (Index i = 0; i < x.size(); ++i) {
    if (!space.periodic(i))
      widths[i] = std::min({widths[i], (x[i] - space.lower()[i]) / 2, (space.upper()[i] - x[i]) / 2});
    widths[i] = std::max(widths[i], least * space.scale()[i]);
  }
  return widths;
}

}  // namespace ergode::emulator
