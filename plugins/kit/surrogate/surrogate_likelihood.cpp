#include <algorithm>
#include <cmath>
#include <kit/surrogate/surrogate_likelihood.hpp>

namespace ergode::surrogate {
namespace {

// Depths, in the typical set's units.
constexpr double shallow = 4;  // the points above it outline the posterior
constexpr double deep = 15;    // of a point below it, the model needs to know only that it is low
/// A drop in the log-likelihood so large that it stands for "forbidden".
constexpr double forbidden_drop = 1e8;

/// The fit is followed out to this multiple of the training points' radius. Any nearer, and the tail that
/// takes over would leave a curved ridge while it still holds mass.
constexpr double extrapolation = 1.7;

/// An error in the log-likelihood that is not worth a kernel.
constexpr double negligible = 0.02;
/// By how much a smaller kernel may underrate a single point. It may be all that is known of a thin tail.
constexpr double max_shortfall = 0.1;

// The choice of training points.

/// The fewest finite points that a fit is tried on.
constexpr int finite_points_per_dimension = 2;
constexpr int finite_points_base = 4;
/// The points that fix a quadratic well, and the largest share of all points that is taken to reach that
/// number.
constexpr double points_per_term = 1.2;
constexpr double spare_points = 10;
constexpr double max_shallow_share = 0.7;
/// The most points that the trend is fitted to, which bounds the time of a fit.
constexpr int max_points_per_term = 3;
constexpr int max_points_base = 3000;
/// The later half of the shallow points sets the whitening, but no fewer than these.
constexpr int whitening_points_per_dimension = 10;
/// The training points' radius, as a multiple of the furthest shallow point's distance.
constexpr double radius_margin = 1.3;
/// The constraints are fitted to the forbidden points within so many radii, and to at most so many.
constexpr double forbidden_radii = 2;
constexpr int max_forbidden_points = 3000;

// The Gaussian process.

/// The limits on the kernel's centres, and on the points that tune its hyperparameters.
constexpr int centres_per_dimension = 150;
constexpr int centre_limit_floor = 400;
constexpr int centre_limit_ceiling = 2500;
constexpr int tuning_points_per_dimension = 70;
constexpr int tuning_limit_floor = 250;
constexpr int tuning_limit_ceiling = 800;
/// Smaller kernels are tried first: the limit on centres over each divisor, unless that leaves too few.
constexpr int small_kernel_divisor = 6;
constexpr int medium_kernel_divisor = 3;
constexpr int min_centres_base = 100;
constexpr int min_centres_per_dimension = 10;
/// A point's chance of being a centre grows with its depth, and with the amount that it was underrated by,
/// up to these limits.
constexpr double max_favoured_depth = 3;
constexpr double underrated_priority = 2;
constexpr double max_favoured_error = 2.0;
/// The iterations that scale those chances, each at most 1, to the wanted sum.
constexpr int normalising_passes = 20;
/// Rprop's iterations in each fit. Few suffice, since each fit starts from the last.
constexpr int hyperparameter_iterations = 12;
/// The very low points at which the model is checked for a false peak: a prediction above this depth.
constexpr double false_peak_depth = 2 * shallow;
constexpr int max_checked_low_points = 1000;
/// Those that it overrates add at most the limit on centres over this, each with an error of so many units
/// of depth.
constexpr int false_peak_centres_divisor = 4;
constexpr double false_peak_noise = 2;
/// A rough count of the arithmetic in one call: for the transforms and the trend, and for each centre.
constexpr double operations_base = 3000;
constexpr double operations_per_matrix_entry = 12;
constexpr double operations_per_centre_coordinate = 8;
constexpr double operations_per_centre = 40;

// The kernel's cost grows as the cube of these.
Index max_centres(Index d) {
  return std::clamp<Index>(centres_per_dimension * d, centre_limit_floor, centre_limit_ceiling);
}
Index max_tuning_points(Index d) {
  return std::clamp<Index>(tuning_points_per_dimension * d, tuning_limit_floor, tuning_limit_ceiling);
}

using Observations = std::vector<const Observation*>;

MatrixXd positions(const Observations& points, Index dimension) {
  MatrixXd x(points.size(), dimension);
  for (Index i = 0; i < x.rows(); ++i) x.row(i) = points[i]->x;
  return x;
}

Observations thinned(const Observations& points, Index limit) {
  Observations kept;
  for (const Index i : spread_indices(std::ssize(points), limit)) kept.push_back(points[i]);
  return kept;
}

/// At most `limit` of the points, favouring the tails and the places where the model was too low: that is
/// where a chain would stick.
std::vector<Index> informative_rows(const Observations& points, const ArrayXd& depth, Index limit) {
  if (depth.size() <= limit) return spread_indices(depth.size(), limit);
  ArrayXd worth = (1 + depth.min(max_favoured_depth)).square();
  for (Index i = 0; i < worth.size(); ++i)
    worth[i] *= 1 + underrated_priority * std::clamp(points[i]->underrated, 0.0, max_favoured_error);
  double rate = static_cast<double>(limit) / worth.sum();
  for (int pass = 0; pass < normalising_passes; ++pass)
    rate *= static_cast<double>(limit) / (rate * worth).min(1).sum();
  std::vector<Index> rows;
  double credit = 0.5;
  for (Index i = 0; i < worth.size(); ++i) {
    if ((credit += std::min(rate * worth[i], 1.0)) < 1) continue;
    credit -= 1;
    rows.push_back(i);
  }
  return rows;
}

}  // namespace

/// The observations, sorted by their use.
struct SurrogateLikelihood::Selection {
  Selection(const std::vector<Observation>& observations, Index dimension, TypicalSet given)
      : typical_set(given) {
    double best = -HUGE_VAL;
    for (const Observation& point : observations) best = std::max(best, point.log_density);
    std::vector<double> log_densities;
    for (const Observation& point : observations) {
      const bool allowed = point.log_density > best - forbidden_drop;
      (allowed ? finite : forbidden).push_back(&point);
      if (allowed) log_densities.push_back(point.log_density);
    }
    if (std::ssize(finite) < finite_points_per_dimension * dimension + finite_points_base) return;

    // While few points have reached the bulk, look lower, for enough of them to fix a quadratic.
    const double needed = points_per_term * static_cast<double>(quadratic_terms(dimension)) + spare_points;
    const double share = std::min(needed / static_cast<double>(log_densities.size()), max_shallow_share);
    typical_set.mean_log_density =
        std::min(typical_set.mean_log_density,
                 quantile(log_densities, 1 - share) + (shallow - 1) * typical_set.unit());
    for (const Observation* point : finite) {
      const double below = typical_set.depth(point->log_density);
      (below < deep ? fitted : low).push_back(point);
      if (below < shallow) shallow_points.push_back(point);
    }
    fitted = thinned(fitted, max_points_per_term * quadratic_terms(dimension) + max_points_base);
    x = positions(fitted, dimension);
    const Index later =
        std::min(std::ssize(shallow_points),
                 std::max(std::ssize(shallow_points) / 2, whitening_points_per_dimension * dimension));
    bulk_points = positions({shallow_points.end() - later, shallow_points.end()}, dimension);
    loglike.resize(x.rows());
    depth.resize(x.rows());
    for (Index i = 0; i < x.rows(); ++i) {
      loglike[i] = fitted[i]->loglike;
      depth[i] = typical_set.depth(fitted[i]->log_density);
    }
    tolerance = tolerance_at(depth);
  }

  TypicalSet typical_set;
  Observations finite, forbidden, fitted, low, shallow_points;
  MatrixXd x, bulk_points;
  ArrayXd loglike, depth, tolerance;
};

bool SurrogateLikelihood::fit(const std::vector<Observation>& observations, const Support& support,
                              TypicalSet typical_set) {
  const Index d = support.lower.size();
  const Selection chosen(observations, d, typical_set);
  if (chosen.bulk_points.rows() < d + 2) return false;
  peak_ = chosen.loglike.maxCoeff();
  headroom_ = typical_set.sd * typical_set.sd;
  constraints_ = {};
  trend_ = choose_trend({chosen.x, chosen.bulk_points, peak_ - chosen.loglike, chosen.tolerance}, support,
                        transform_, link_);
  radius_ =
      radius_margin * transform_.at_rows(positions(chosen.shallow_points, d)).rowwise().norm().maxCoeff();
  fit_kernel(chosen, transform_.at_rows(chosen.x));

  Observations forbidden;
  for (const Observation* point : chosen.forbidden)
    if (transform_(point->x).norm() < forbidden_radii * radius_) forbidden.push_back(point);
  constraints_ =
      LinearConstraints(transform_.at_rows(positions(chosen.fitted, d)),
                        transform_.at_rows(positions(thinned(forbidden, max_forbidden_points), d)));
  return true;
}

void SurrogateLikelihood::fit_kernel(const Selection& chosen, const MatrixXd& z) {
  const Index d = z.cols();
  const ArrayXd drop = peak_ - chosen.loglike;
  const RegressionData all{z, link_.response(drop) - trend_.at_rows(z).array(), link_.derivative(drop),
                           chosen.depth, ArrayXd::Zero(z.rows())};
  gp_mean_ = {};
  const double spare = 1 - static_cast<double>(quadratic_terms(d)) / static_cast<double>(z.rows());
  const double trend_error = (all.value / all.link_slope / chosen.tolerance).square().mean();
  if (trend_error < std::pow(negligible * spare, 2)) return;

  gp_.tune(all.select(informative_rows(chosen.fitted, chosen.depth, max_tuning_points(d))),
           transform_.axis_directions(), hyperparameter_iterations);
  // Every centre slows the chains on the model, so take no more than it needs.
  const Quadratic bare_trend = trend_;
  const Index most = std::min(max_centres(d), z.rows());
  for (const Index count : {most / small_kernel_divisor, most / medium_kernel_divisor, most}) {
    if (count < most && count < min_centres_base + min_centres_per_dimension * d) continue;
    const RegressionData data = all.select(informative_rows(chosen.fitted, chosen.depth, count));
    trend_ = bare_trend;
    gp_mean_ = gp_.fit(data, trend_);
    ArrayXd errors = ArrayXd::Zero(z.rows());
    VectorXd gradient(d);
    for (Index i = 0; count < most && i < z.rows(); ++i)
      errors[i] = (smooth_part(z.row(i), gradient) - chosen.loglike[i]) / chosen.tolerance[i];
    const bool close = errors.square().mean() < negligible * negligible && errors.minCoeff() > -max_shortfall;
    if (count == most || close) return suppress_false_peaks(chosen, data, bare_trend);
  }
}

// A very low value would bend the fit. It joins, raised and with a wide error, only if the model has a false
// peak there.
void SurrogateLikelihood::suppress_false_peaks(const Selection& chosen, RegressionData data,
                                               const Quadratic& bare_trend) {
  const Index d = data.z.cols();
  Observations overrated;
  const double unit = chosen.typical_set.unit();
  VectorXd gradient(d);
  for (const Observation* point : thinned(chosen.low, max_checked_low_points)) {
    const double predicted = point->log_density - point->loglike + (*this)(point->x, gradient);
    const bool reached = transform_(point->x).norm() <= extrapolation * radius_;
    if (reached && chosen.typical_set.depth(predicted) < false_peak_depth) overrated.push_back(point);
  }
  if (overrated.empty()) return;
  overrated = thinned(overrated, max_centres(d) / false_peak_centres_divisor);
  ArrayXd raised(overrated.size());
  for (Index i = 0; i < raised.size(); ++i)
    raised[i] = peak_ - (overrated[i]->loglike + chosen.typical_set.mean_log_density - deep * unit -
                         overrated[i]->log_density);
  const MatrixXd at = transform_.at_rows(positions(overrated, d));
  const ArrayXd link_slope = link_.derivative(raised);
  data.append({at, link_.response(raised) - bare_trend.at_rows(at).array(), link_slope,
               ArrayXd::Constant(at.rows(), shallow), false_peak_noise * unit * link_slope});
  trend_ = bare_trend;
  gp_mean_ = gp_.fit(data, trend_);
}

double SurrogateLikelihood::smooth_part(const VectorXd& z, VectorXd& gradient) const {
  double response = trend_(z, gradient), slope = 0;
  response += gp_mean_(z, gradient);
  double rise = -link_.drop(response, slope);
  // Where there are no values, as in a forbidden region, a fit can soar. The likelihood does not.
  if (const double excess = rise - headroom_; excess > 0) {
    rise = headroom_ + std::log1p(excess);
    slope /= 1 + excess;
  }
  gradient *= -slope;
  return peak_ + rise;
}

double SurrogateLikelihood::operator()(const VectorXd& x, VectorXd& gradient) const {
  const VectorXd z = transform_(x);
  const double distance = z.norm(), edge = extrapolation * radius_;
  double value = 0;
  if (distance <= edge) {
    value = smooth_part(z, gradient);
  } else {
    // A fit says nothing out here. This power law outlasts any posterior that has a variance.
    const double power = static_cast<double>(z.size()) + 2;
    const VectorXd outward = z / distance;
    value = smooth_part(edge * outward, gradient) - power * std::log(distance / edge);
    gradient = (edge * (gradient - gradient.dot(outward) * outward) - power * outward) / distance;
  }
  value += constraints_(z, gradient);
  gradient = transform_.pull_back(x, gradient);
  return value;
}

double SurrogateLikelihood::cost() const {
  const auto d = static_cast<double>(trend_.slope.size());
  return operations_base + operations_per_matrix_entry * d * d +
         static_cast<double>(gp_mean_.size()) *
             (operations_per_centre_coordinate * d + operations_per_centre);
}

}  // namespace ergode::surrogate
