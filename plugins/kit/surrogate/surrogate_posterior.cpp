#include <algorithm>
#include <cmath>
#include <ergode/math.hpp>
#include <kit/hamiltonian/dual_averaging.hpp>
#include <kit/surrogate/surrogate_posterior.hpp>
#include <kit/walk/proposal.hpp>

namespace ergode::surrogate {
namespace {

// Tempering.

/// Tempering everything lowers the typical log-density by this many of its standard deviations.
constexpr double tempering_shift = 1.5;
/// Between these depths the density is flattened. It has an end, so that a heavy tail stays integrable.
constexpr std::pair<double, double> training_depths{-6, 3}, sampling_depths{1.25, 5};
/// Per unit of depth: how sharply the flattening begins and ends. HMC needs a smooth gradient.
constexpr double onset_sharpness = 2;
/// The share of the tails' tempering that is kept when the trend alone fits.
constexpr double trend_only_tempering = 0.3;
/// Keeps the tempering finite where the density is zero.
constexpr double max_depth = 100.0;
/// The factor by which the log-density's standard deviation may grow from one fit to the next.
constexpr double max_sd_growth = 1.5;

// HMC on the surrogate, and the random walk.

/// The pilot chains, and the transitions of each that tune the step size and then measure the
/// autocorrelation.
constexpr int pilot_chains = 16;
constexpr int tuning_transitions = 6;
constexpr int measured_transitions = 12;
/// The settings of the dual averaging that tunes the step size, and the step's limits in whitened
/// coordinates.
constexpr double target_acceptance = 0.8;
constexpr double dual_averaging_stiffness = 0.15;
constexpr double min_step_size = 1e-3;
constexpr double max_step_size = 1.0;
/// A trajectory's time is drawn between these, so that it cannot resonate with a period of the motion.
constexpr double min_quarter_turns = 0.7;
constexpr double max_quarter_turns = 1.7;
/// The autocorrelation after one trajectory is taken to lie between these.
constexpr double min_autocorrelation = 0.3;
constexpr double max_autocorrelation = 0.95;
/// Trajectories are run until this much is left between a proposal and its start.
constexpr double target_autocorrelation = 0.01;
/// Up to this many times as many are run while they are cheap.
constexpr double spare_trajectory_factor = 3;
/// The arithmetic that one proposal may spend on the model: a few milliseconds at most, and half of one
/// without need.
constexpr double max_operations = 5e7, spare_operations = 2.5e6;
/// In one trajectory, which is cut short if its step is small.
constexpr double max_leapfrog_steps = 48;
/// A random-walk step is between this share of the standard scale and all of it, and mostly near the
/// latter.
constexpr double min_walk_scale = 0.05;

constexpr std::pair<double, double> tempered_depths(Tempering tempering) {
  return tempering == Tempering::all ? training_depths : sampling_depths;
}

/// The draws' parameters, with periodic ones unwrapped about their mean direction.
MatrixXd unwrapped(const std::vector<Draw>& draws, const Support& support) {
  MatrixXd x(draws.size(), support.period.size());
  for (Index k = 0; k < x.rows(); ++k) x.row(k) = draws[k].x;
  for (Index i = 0; i < x.cols(); ++i)
    if (support.period[i] > 0)
      x.col(i) = x.col(i).unaryExpr(AxisTransform{centre_of(x.col(i), support.period[i]), support.period[i]});
  return x;
}

}  // namespace

SurrogatePosterior::SurrogatePosterior(const Space& space)
    : support_{as_vector(space.lower()), as_vector(space.upper()), VectorXd::Zero(space.dimension())},
      map_(space),
      x_(space.dimension()) {
  for (Index i = 0; i < x_.size(); ++i)
    if (space.periodic(i)) support_.period[i] = support_.upper[i] - support_.lower[i];
  typical_set_.sd = std::sqrt(0.5 * static_cast<double>(x_.size()));
}

bool SurrogatePosterior::fit(std::vector<Observation>& observations, const std::vector<Draw>& draws,
                             Chain& chain) {
  for (Observation& point : observations)
    if (point.underrated < 0)
      point.underrated = ready_ ? std::max(point.loglike - model_(point.x, gradient_), 0.0) : 0;
  ready_ = false;
  if (draws.size() < 2) return false;
  estimate_typical_set(observations, draws, chain.space());
  if (!fit_metric(draws, chain.space()) || !model_.fit(observations, support_, typical_set_)) return false;
  tune(draws, chain);
  return ready_ = true;
}

double SurrogatePosterior::log_jacobian(std::span<const double> x) const {
  double total = 0;
  for (std::size_t i = 0; i < x.size(); ++i) total += map_.at(i, map_.coordinate(i, x[i])).log_slope;
  return total;
}

void SurrogatePosterior::estimate_typical_set(std::vector<Observation>& observations,
                                              const std::vector<Draw>& draws, const Space& space) {
  const MatrixXd x = unwrapped(draws, support_);
  const VectorXd variances = covariance_of(x).diagonal();
  for (Index i = 0; i < x.cols(); ++i) map_.fit(i, x.col(i).mean(), std::sqrt(variances[i]));
  for (Observation& point : observations)
    point.log_density = point.loglike + space.log_prior(as_span(point.x)) + log_jacobian(as_span(point.x));

  ArrayXd log_densities(draws.size()), weights(draws.size());
  for (Index k = 0; k < log_densities.size(); ++k) {
    log_densities[k] = draws[k].logpost + log_jacobian(as_span(draws[k].x));
    weights[k] = draws[k].log_weight;
  }
  weights = (weights - weights.maxCoeff()).exp();
  weights /= weights.sum();
  typical_set_.mean_log_density = (weights * log_densities).sum();
  // A normal's spread is the least that is plausible. Draws that are still settling overstate it.
  const double least = std::max(1.0, std::sqrt(0.5 * static_cast<double>(x.cols())));
  const double found = std::sqrt((weights * (log_densities - typical_set_.mean_log_density).square()).sum());
  typical_set_.sd = std::clamp(found, least, std::max(least, max_sd_growth * typical_set_.sd));
}

bool SurrogatePosterior::fit_metric(const std::vector<Draw>& draws, const Space& space) {
  MatrixXd y = unwrapped(draws, support_);
  for (Index i = 0; i < y.cols(); ++i)
    for (double& value : y.col(i)) value = space.periodic(i) ? value : map_.coordinate(i, value);
  const MatrixXd factor = covariance_factor(covariance_of(y));
  const MatrixXd covariance = product(factor, factor.transpose());
  const auto metric = kit::Metric::dense({covariance.data(), std::size_t(covariance.size())}, y.cols());
  if (metric) metric_ = *metric;
  return metric.has_value();
}

void SurrogatePosterior::tune(const std::vector<Draw>& draws, Chain& chain) {
  const Space& space = chain.space();
  std::vector<kit::PhasePoint> pilots;
  for (const Index k : spread_indices(std::ssize(draws), pilot_chains))
    if (kit::PhasePoint phase(x_.size()); begin(space, as_span(draws[k].x), phase, Tempering::tails))
      pilots.push_back(phase);
  if (pilots.empty()) return;

  kit::DualAveraging adapter(step_size_, target_acceptance, dual_averaging_stiffness);
  const auto bounded = [](double step_size) { return std::clamp(step_size, min_step_size, max_step_size); };
  for (Index round = 0; round < tuning_transitions; ++round)
    for (kit::PhasePoint& pilot : pilots)
      adapter.update(transition(chain, pilot, Tempering::tails, bounded(adapter.step_size()), 1));
  step_size_ = bounded(adapter.settled());

  // How much of each coordinate, and of its distance from the middle, one trajectory leaves.
  MatrixXd before(std::ssize(pilots) * measured_transitions, x_.size()), after = before;
  model_calls_ = 0;
  for (Index k = 0; k < before.rows(); ++k) {
    kit::PhasePoint& pilot = pilots[k / measured_transitions];
    before.row(k) = as_vector(pilot.position);
    transition(chain, pilot, Tempering::tails, step_size_, 1);
    after.row(k) = as_vector(pilot.position);
  }
  double autocorrelation = min_autocorrelation;
  const auto include_correlation = [&](const ArrayXd& from, const ArrayXd& to) {
    const double variance = (to - to.mean()).square().mean();
    autocorrelation =
        std::max(autocorrelation, variance > 0 ? 1 - 0.5 * (to - from).square().mean() / variance : 1);
  };
  for (Index i = 0; i < x_.size(); ++i) {
    const AxisTransform axis{centre_of(after.col(i), support_.period[i]), support_.period[i]};
    const ArrayXd from = before.col(i).unaryExpr(axis), to = after.col(i).unaryExpr(axis);
    include_correlation(from, to);
    include_correlation(from.abs(), to.abs());
  }
  // So few trajectories miss the rare places where a chain lingers, so more are run while they are cheap.
  const double operations = model_.cost() * model_calls_ / static_cast<double>(after.rows());
  const double needed =
      std::log(target_autocorrelation) / std::log(std::min(autocorrelation, max_autocorrelation));
  const double generous = std::min(spare_trajectory_factor * needed, spare_operations / operations);
  transitions_ = std::ceil(std::min(std::max(needed, generous), max_operations / operations));
}

double SurrogatePosterior::tempering_term(double log_density, Tempering tempering, double& slope) const {
  // A trend that needs no kernel has no error to guard against.
  const double caution =
      tempering == Tempering::tails && model_.kernel_size() == 0 ? trend_only_tempering : 1;
  const double softening = caution * tempering_shift / (tempering_shift + typical_set_.sd);
  const auto [first, last] = tempered_depths(tempering);
  const double depth =
      std::min((typical_set_.mean_log_density - log_density) / typical_set_.unit(), max_depth);
  const double begun = onset_sharpness * (depth - first), ended = onset_sharpness * (depth - last);
  slope = 1 - softening * (logistic(begun) - logistic(ended));
  return softening * typical_set_.unit() * (log1p_exp(begun) - log1p_exp(ended)) / onset_sharpness;
}

double SurrogatePosterior::tempering_term(double log_density, Tempering tempering) const {
  double slope = 0;
  return tempering_term(log_density, tempering, slope);
}

bool SurrogatePosterior::evaluate(const Space& space, kit::PhasePoint& phase, Tempering tempering) {
  model_calls_ += 1;
  double log_density = map_.constrain(phase.position, as_span(x_));
  for (Index i = 0; i < x_.size(); ++i)
    if (const double period = support_.period[i]; period > 0)
      x_[i] -= period * std::floor((x_[i] - support_.lower[i]) / period);
  if (!std::isfinite(log_density)) return false;
  log_density += space.log_prior(as_span(x_), phase.force);
  if (!std::isfinite(log_density)) return false;
  log_density += model_(x_, gradient_);
  for (Index i = 0; i < x_.size(); ++i) phase.force[i] += gradient_[i];
  map_.pull_back(phase.force, phase.force);
  metric_.whiten_gradient(phase.force);
  double slope = 1;
  phase.log_density = log_density + tempering_term(log_density, tempering, slope);
  for (double& force : phase.force) force *= slope;
  return std::isfinite(log_density);
}

bool SurrogatePosterior::begin(const Space& space, std::span<const double> x, kit::PhasePoint& phase,
                               Tempering tempering) {
  map_.unconstrain(x, phase.position);
  return evaluate(space, phase, tempering);
}

double SurrogatePosterior::transition(Chain& chain, kit::PhasePoint& phase, Tempering tempering,
                                      double step_size, double length) {
  // A quarter turn decorrelates a normal.
  const double time = length * chain.random().uniform(min_quarter_turns, max_quarter_turns) * M_PI / 2;
  const double steps = std::min(std::ceil(time / step_size), max_leapfrog_steps);
  return trajectory_.transition(phase, metric_, std::min(time / steps, step_size), static_cast<int>(steps),
                                chain.random(),
                                [&](kit::PhasePoint& at) { return evaluate(chain.space(), at, tempering); });
}

bool SurrogatePosterior::run_hmc(Chain& chain, std::span<double> x, Tempering tempering,
                                 double length_fraction) {
  kit::PhasePoint phase(x.size());
  if (!begin(chain.space(), x, phase, tempering)) return false;
  const std::vector<double> start = phase.position;
  const double length = length_fraction * transitions_;
  for (long left = std::max(std::lround(length), 1L); left > 0; --left)
    transition(chain, phase, tempering, step_size_, std::min(length, 1.0));
  if (phase.position == start) return false;
  map_.constrain(phase.position, x);
  return true;
}

double SurrogatePosterior::propose_random_walk(Chain& chain, std::span<double> x) {
  std::vector<double> y(x.size()), normals(x.size());
  map_.unconstrain(x, y);
  chain.random().fill_normal(normals);
  const double shrinkage = std::pow(min_walk_scale, std::pow(chain.random().uniform(), 2));
  metric_.advance(y, kit::standard_scale(x.size()) * shrinkage, normals);
  const double before = log_jacobian(x);
  return map_.constrain(y, x) - before;
}

double SurrogatePosterior::log_density(const Space& space, std::span<const double> y, Tempering tempering) {
  kit::PhasePoint phase(y.size());
  std::ranges::copy(y, phase.position.begin());
  return evaluate(space, phase, tempering) ? phase.log_density : -HUGE_VAL;
}

Prediction SurrogatePosterior::predict(PointView point) {
  x_ = as_vector(point.x());
  const double rest = point.logprior() + log_jacobian(point.x()), predicted = model_(x_, gradient_);
  return {point.loglike() - predicted, rest + point.loglike(), rest + predicted};
}

double SurrogatePosterior::squared_distance(const Space& space, PointView a, PointView b) const {
  std::vector<double> jump(space.dimension());
  for (std::size_t i = 0; i < jump.size(); ++i)
    jump[i] = space.difference(i, map_.coordinate(i, a[i]), map_.coordinate(i, b[i]));
  metric_.whiten(jump);
  return sum_of_squares(jump) / static_cast<double>(jump.size());
}

}  // namespace ergode::surrogate
