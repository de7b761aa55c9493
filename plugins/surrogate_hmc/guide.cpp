#include "guide.hpp"

#include <algorithm>
#include <cmath>
#include <ergode/math.hpp>
#include <kit/dual_averaging.hpp>
#include <kit/proposal.hpp>

namespace ergode::surrogate {
namespace {

/// Heating everything lowers the typical height by this many of its standard deviations.
constexpr double heat_shift = 1.5;

/// Between these depths the density is flattened. It has an end, so that a heavy tail stays integrable.
constexpr std::pair<double, double> heated_depths(Heat heat) {
  return heat == Heat::all ? std::pair(-6.0, 3.0) : std::pair(1.25, 5.0);
}

/// The arithmetic that one proposal may spend on the model: a few milliseconds at most, and half of one
/// without need.
constexpr double most_operations = 5e7, spare_operations = 2.5e6;
constexpr double most_leapfrog_steps = 48;

/// The draws' parameters, with periodic ones unwrapped about their mean direction.
MatrixXd unwrapped(const std::vector<Draw>& draws, const Support& support) {
  MatrixXd x(draws.size(), support.period.size());
  for (Index k = 0; k < x.rows(); ++k) x.row(k) = draws[k].x;
  for (Index i = 0; i < x.cols(); ++i)
    if (support.period[i] > 0)
      x.col(i) = x.col(i).unaryExpr(Axis{centre_of(x.col(i), support.period[i]), support.period[i]});
  return x;
}

}  // namespace

Guide::Guide(const Space& space)
    : support_{as_vector(space.lower()), as_vector(space.upper()), VectorXd::Zero(space.dimension())},
      map_(space),
      x_(space.dimension()) {
  for (Index i = 0; i < x_.size(); ++i)
    if (space.periodic(i)) support_.period[i] = support_.upper[i] - support_.lower[i];
  bulk_.spread = std::sqrt(0.5 * static_cast<double>(x_.size()));
}

bool Guide::learn(std::vector<Observation>& observations, const std::vector<Draw>& draws, Chain& chain) {
  for (Observation& point : observations)
    if (point.underrated < 0)
      point.underrated = ready_ ? std::max(point.loglike - model_(point.x, gradient_), 0.0) : 0;
  ready_ = false;
  if (draws.size() < 2) return false;
  measure(observations, draws, chain.space());
  if (!fit_metric(draws, chain.space()) || !model_.fit(observations, support_, bulk_)) return false;
  tune(draws, chain);
  return ready_ = true;
}

double Guide::log_jacobian(std::span<const double> x) const {
  double total = 0;
  for (std::size_t i = 0; i < x.size(); ++i) total += map_.at(i, map_.coordinate(i, x[i])).log_slope;
  return total;
}

void Guide::measure(std::vector<Observation>& observations, const std::vector<Draw>& draws,
                    const Space& space) {
  const MatrixXd x = unwrapped(draws, support_);
  const VectorXd variances = covariance_of(x).diagonal();
  for (Index i = 0; i < x.cols(); ++i) map_.fit(i, x.col(i).mean(), std::sqrt(variances[i]));
  for (Observation& point : observations)
    point.height = point.loglike + space.log_prior(as_span(point.x)) + log_jacobian(as_span(point.x));

  ArrayXd heights(draws.size()), weights(draws.size());
  for (Index k = 0; k < heights.size(); ++k) {
    heights[k] = draws[k].logpost + log_jacobian(as_span(draws[k].x));
    weights[k] = draws[k].log_weight;
  }
  weights = (weights - weights.maxCoeff()).exp();
  weights /= weights.sum();
  bulk_.level = (weights * heights).sum();
  // A normal's spread is the least that is plausible. Draws that are still settling overstate it.
  const double least = std::max(1.0, std::sqrt(0.5 * static_cast<double>(x.cols())));
  const double found = std::sqrt((weights * (heights - bulk_.level).square()).sum());
  bulk_.spread = std::clamp(found, least, std::max(least, 1.5 * bulk_.spread));
}

bool Guide::fit_metric(const std::vector<Draw>& draws, const Space& space) {
  MatrixXd y = unwrapped(draws, support_);
  for (Index i = 0; i < y.cols(); ++i)
    for (double& value : y.col(i)) value = space.periodic(i) ? value : map_.coordinate(i, value);
  const MatrixXd factor = covariance_factor(covariance_of(y));
  const MatrixXd covariance = product(factor, factor.transpose());
  const auto metric = kit::Metric::dense({covariance.data(), std::size_t(covariance.size())}, y.cols());
  if (metric) metric_ = *metric;
  return metric.has_value();
}

void Guide::tune(const std::vector<Draw>& draws, Chain& chain) {
  constexpr Index starts = 16, tuning_transitions = 6, measured_transitions = 12;
  const Space& space = chain.space();
  std::vector<kit::Phase> pilots;
  for (const Index k : spread_indices(std::ssize(draws), starts))
    if (kit::Phase phase(x_.size()); begin(space, as_span(draws[k].x), phase, Heat::tails))
      pilots.push_back(phase);
  if (pilots.empty()) return;

  kit::DualAveraging adapter(step_size_, 0.8, 0.15);
  const auto bounded = [](double step_size) { return std::clamp(step_size, 1e-3, 1.0); };
  for (Index round = 0; round < tuning_transitions; ++round)
    for (kit::Phase& pilot : pilots)
      adapter.update(transition(chain, pilot, Heat::tails, bounded(adapter.step_size()), 1));
  step_size_ = bounded(adapter.settled());

  // How much of each coordinate, and of its distance from the middle, one trajectory leaves.
  MatrixXd before(std::ssize(pilots) * measured_transitions, x_.size()), after = before;
  model_calls_ = 0;
  for (Index k = 0; k < before.rows(); ++k) {
    kit::Phase& pilot = pilots[k / measured_transitions];
    before.row(k) = as_vector(pilot.position);
    transition(chain, pilot, Heat::tails, step_size_, 1);
    after.row(k) = as_vector(pilot.position);
  }
  double memory = 0.3;
  const auto remember = [&](const ArrayXd& from, const ArrayXd& to) {
    const double variance = (to - to.mean()).square().mean();
    memory = std::max(memory, variance > 0 ? 1 - 0.5 * (to - from).square().mean() / variance : 1);
  };
  for (Index i = 0; i < x_.size(); ++i) {
    const Axis axis{centre_of(after.col(i), support_.period[i]), support_.period[i]};
    const ArrayXd from = before.col(i).unaryExpr(axis), to = after.col(i).unaryExpr(axis);
    remember(from, to);
    remember(from.abs(), to.abs());
  }
  // So few trajectories miss the rare places where a chain lingers, so more are run while they are cheap.
  const double operations = model_.cost() * model_calls_ / static_cast<double>(after.rows());
  const double needed = std::log(0.01) / std::log(std::min(memory, 0.95));
  const double generous = std::min(3 * needed, spare_operations / operations);
  transitions_ = std::ceil(std::min(std::max(needed, generous), most_operations / operations));
}

double Guide::lift(double height, Heat heat, double& slope) const {
  // A trend that needs no kernel has no error to guard against.
  const double caution = heat == Heat::tails && model_.kernel_size() == 0 ? 0.3 : 1;
  const double softening = caution * heat_shift / (heat_shift + bulk_.spread);
  const auto [first, last] = heated_depths(heat);
  const double depth = std::min((bulk_.level - height) / bulk_.unit(), 100.0);
  const double begun = 2 * (depth - first), ended = 2 * (depth - last);
  slope = 1 - softening * (logistic(begun) - logistic(ended));
  return softening * bulk_.unit() * (log1p_exp(begun) - log1p_exp(ended)) / 2;
}

double Guide::lift(double height, Heat heat) const {
  double slope = 0;
  return lift(height, heat, slope);
}

bool Guide::evaluate(const Space& space, kit::Phase& phase, Heat heat) {
  model_calls_ += 1;
  double height = map_.constrain(phase.position, as_span(x_));
  for (Index i = 0; i < x_.size(); ++i)
    if (const double period = support_.period[i]; period > 0)
      x_[i] -= period * std::floor((x_[i] - support_.lower[i]) / period);
  if (!std::isfinite(height)) return false;
  height += space.log_prior(as_span(x_), phase.force);
  if (!std::isfinite(height)) return false;
  height += model_(x_, gradient_);
  for (Index i = 0; i < x_.size(); ++i) phase.force[i] += gradient_[i];
  map_.pull_back(phase.force, phase.force);
  metric_.whiten_gradient(phase.force);
  double slope = 1;
  phase.log_density = height + lift(height, heat, slope);
  for (double& force : phase.force) force *= slope;
  return std::isfinite(height);
}

bool Guide::begin(const Space& space, std::span<const double> x, kit::Phase& phase, Heat heat) {
  map_.unconstrain(x, phase.position);
  return evaluate(space, phase, heat);
}

double Guide::transition(Chain& chain, kit::Phase& phase, Heat heat, double step_size, double length) {
  const double time =
      length * chain.random().uniform(0.7, 1.7) * M_PI / 2;  // a quarter turn decorrelates a normal
  const double steps = std::min(std::ceil(time / step_size), most_leapfrog_steps);
  return trajectory_.transition(phase, metric_, std::min(time / steps, step_size), static_cast<int>(steps),
                                chain.random(),
                                [&](kit::Phase& at) { return evaluate(chain.space(), at, heat); });
}

bool Guide::travel(Chain& chain, std::span<double> x, Heat heat, double reach) {
  kit::Phase phase(x.size());
  if (!begin(chain.space(), x, phase, heat)) return false;
  const std::vector<double> start = phase.position;
  const double length = reach * transitions_;
  for (long left = std::max(std::lround(length), 1L); left > 0; --left)
    transition(chain, phase, heat, step_size_, std::min(length, 1.0));
  if (phase.position == start) return false;
  map_.constrain(phase.position, x);
  return true;
}

double Guide::wander(Chain& chain, std::span<double> x) {
  std::vector<double> y(x.size()), normals(x.size());
  map_.unconstrain(x, y);
  chain.random().fill_normal(normals);
  metric_.advance(y, kit::standard_scale(x.size()) * std::pow(0.05, std::pow(chain.random().uniform(), 2)),
                  normals);
  const double before = log_jacobian(x);
  return map_.constrain(y, x) - before;
}

Appraisal Guide::appraise(PointView point) {
  x_ = as_vector(point.x());
  const double rest = point.logprior() + log_jacobian(point.x()), predicted = model_(x_, gradient_);
  return {point.loglike() - predicted, rest + point.loglike(), rest + predicted};
}

double Guide::squared_distance(const Space& space, PointView a, PointView b) const {
  std::vector<double> jump(space.dimension());
  for (std::size_t i = 0; i < jump.size(); ++i)
    jump[i] = space.difference(i, map_.coordinate(i, a[i]), map_.coordinate(i, b[i]));
  metric_.whiten(jump);
  return sum_of_squares(jump) / static_cast<double>(jump.size());
}

}  // namespace ergode::surrogate
