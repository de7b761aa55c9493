#include "model.hpp"

#include <algorithm>
#include <cmath>

namespace ergode::surrogate {
namespace {

// Depths, in the bulk's units.
constexpr double shallow = 4;  // the points above it outline the posterior
constexpr double deep = 15;    // of a point below it, the model needs to know only that it is low
/// A drop in the log-likelihood so large that it stands for "forbidden".
constexpr double abyss = 1e8;

/// The fit is followed out to this multiple of the training points' radius. Any nearer, and the tail that
/// takes over would leave a curved ridge while it still holds mass.
constexpr double extrapolation = 1.7;

/// An error in the log-likelihood that is not worth a kernel.
constexpr double negligible = 0.02;
/// By how much a smaller kernel may underrate a single point. It may be all that is known of a thin tail.
constexpr double most_shortfall = 0.1;

// The kernel's cost grows as the cube of these.
Index most_centres(Index d) { return std::clamp<Index>(150 * d, 400, 2500); }
Index most_tuning_points(Index d) { return std::clamp<Index>(70 * d, 250, 800); }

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
std::vector<Index> telling_rows(const Observations& points, const ArrayXd& depth, Index limit) {
  if (depth.size() <= limit) return spread_indices(depth.size(), limit);
  ArrayXd worth = (1 + depth.min(3)).square();
  for (Index i = 0; i < worth.size(); ++i) worth[i] *= 1 + 2 * std::clamp(points[i]->underrated, 0.0, 2.0);
  double rate = static_cast<double>(limit) / worth.sum();
  for (int pass = 0; pass < 20; ++pass) rate *= static_cast<double>(limit) / (rate * worth).min(1).sum();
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
struct Model::Selection {
  Selection(const std::vector<Observation>& observations, Index dimension, Bulk given) : bulk(given) {
    double best = -HUGE_VAL;
    for (const Observation& point : observations) best = std::max(best, point.height);
    std::vector<double> heights;
    for (const Observation& point : observations) {
      const bool allowed = point.height > best - abyss;
      (allowed ? finite : forbidden).push_back(&point);
      if (allowed) heights.push_back(point.height);
    }
    if (std::ssize(finite) < 2 * dimension + 4) return;

    // While few points have reached the bulk, look lower, for enough of them to fix a quadratic.
    const double needed = 1.2 * static_cast<double>(quadratic_terms(dimension)) + 10;
    const double share = std::min(needed / static_cast<double>(heights.size()), 0.7);
    bulk.level = std::min(bulk.level, quantile(heights, 1 - share) + (shallow - 1) * bulk.unit());
    for (const Observation* point : finite) {
      const double below = bulk.depth(point->height);
      (below < deep ? fitted : low).push_back(point);
      if (below < shallow) outline.push_back(point);
    }
    fitted = thinned(fitted, 3 * quadratic_terms(dimension) + 3000);
    x = positions(fitted, dimension);
    const Index later = std::min(std::ssize(outline), std::max(std::ssize(outline) / 2, 10 * dimension));
    cloud = positions({outline.end() - later, outline.end()}, dimension);
    loglike.resize(x.rows());
    depth.resize(x.rows());
    for (Index i = 0; i < x.rows(); ++i) {
      loglike[i] = fitted[i]->loglike;
      depth[i] = bulk.depth(fitted[i]->height);
    }
    tolerance = 1 + depth.square() / 4;
  }

  Bulk bulk;
  Observations finite, forbidden, fitted, low, outline;
  MatrixXd x, cloud;
  ArrayXd loglike, depth, tolerance;
};

bool Model::fit(const std::vector<Observation>& observations, const Support& support, Bulk bulk) {
  const Index d = support.lower.size();
  const Selection chosen(observations, d, bulk);
  if (chosen.cloud.rows() < d + 2) return false;
  peak_ = chosen.loglike.maxCoeff();
  headroom_ = bulk.spread * bulk.spread;
  walls_ = {};
  trend_ = choose_trend({chosen.x, chosen.cloud, peak_ - chosen.loglike, chosen.tolerance}, support, chart_,
                        link_);
  radius_ = 1.3 * chart_.at_rows(positions(chosen.outline, d)).rowwise().norm().maxCoeff();
  fit_kernel(chosen, chart_.at_rows(chosen.x));

  Observations forbidden;
  for (const Observation* point : chosen.forbidden)
    if (chart_(point->x).norm() < 2 * radius_) forbidden.push_back(point);
  walls_ = Walls(chart_.at_rows(positions(chosen.fitted, d)),
                 chart_.at_rows(positions(thinned(forbidden, 3000), d)));
  return true;
}

void Model::fit_kernel(const Selection& chosen, const MatrixXd& z) {
  const Index d = z.cols();
  const ArrayXd drop = peak_ - chosen.loglike;
  const KernelData all{z, link_.response(drop) - trend_.at_rows(z).array(), link_.derivative(drop),
                       chosen.depth, ArrayXd::Zero(z.rows())};
  sum_ = {};
  const double spare = 1 - static_cast<double>(quadratic_terms(d)) / static_cast<double>(z.rows());
  if ((all.value / all.stretch / chosen.tolerance).square().mean() < std::pow(negligible * spare, 2)) return;

  kernel_.tune(all.select(telling_rows(chosen.fitted, chosen.depth, most_tuning_points(d))),
               chart_.axis_directions(), 12);
  // Every centre slows the chains on the model, so take no more than it needs.
  const Quadratic plain = trend_;
  const Index most = std::min(most_centres(d), z.rows());
  for (const Index count : {most / 6, most / 3, most}) {
    if (count < most && count < 100 + 10 * d) continue;
    const KernelData data = all.select(telling_rows(chosen.fitted, chosen.depth, count));
    trend_ = plain;
    sum_ = kernel_.fit(data, trend_);
    ArrayXd errors = ArrayXd::Zero(z.rows());
    VectorXd gradient(d);
    for (Index i = 0; count < most && i < z.rows(); ++i)
      errors[i] = (smooth_part(z.row(i), gradient) - chosen.loglike[i]) / chosen.tolerance[i];
    const bool close =
        errors.square().mean() < negligible * negligible && errors.minCoeff() > -most_shortfall;
    if (count == most || close) return plug_leaks(chosen, data, plain);
  }
}

// A very low value would bend the fit. It joins, raised and with a wide error, only if the model leaks there.
void Model::plug_leaks(const Selection& chosen, KernelData data, const Quadratic& plain) {
  const Index d = data.z.cols();
  Observations leaks;
  const double unit = chosen.bulk.unit();
  VectorXd gradient(d);
  for (const Observation* point : thinned(chosen.low, 1000)) {
    const double predicted = point->height - point->loglike + (*this)(point->x, gradient);
    const bool reached = chart_(point->x).norm() <= extrapolation * radius_;
    if (reached && chosen.bulk.depth(predicted) < 2 * shallow) leaks.push_back(point);
  }
  if (leaks.empty()) return;
  leaks = thinned(leaks, most_centres(d) / 4);
  ArrayXd raised(leaks.size());
  for (Index i = 0; i < raised.size(); ++i)
    raised[i] = peak_ - (leaks[i]->loglike + chosen.bulk.level - deep * unit - leaks[i]->height);
  const MatrixXd at = chart_.at_rows(positions(leaks, d));
  const ArrayXd stretch = link_.derivative(raised);
  data.append({at, link_.response(raised) - plain.at_rows(at).array(), stretch,
               ArrayXd::Constant(at.rows(), shallow), 2 * unit * stretch});
  trend_ = plain;
  sum_ = kernel_.fit(data, trend_);
}

double Model::smooth_part(const VectorXd& z, VectorXd& gradient) const {
  double response = trend_(z, gradient), slope = 0;
  response += sum_(z, gradient);
  double rise = -link_.drop(response, slope);
  // Where no value constrains it, as behind a wall, a fit can soar. The likelihood does not.
  if (const double excess = rise - headroom_; excess > 0) {
    rise = headroom_ + std::log1p(excess);
    slope /= 1 + excess;
  }
  gradient *= -slope;
  return peak_ + rise;
}

double Model::operator()(const VectorXd& x, VectorXd& gradient) const {
  const VectorXd z = chart_(x);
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
  value += walls_(z, gradient);
  gradient = chart_.pull_back(x, gradient);
  return value;
}

double Model::cost() const {
  const auto d = static_cast<double>(trend_.slope.size());
  return 3000 + 12 * d * d + static_cast<double>(sum_.size()) * (8 * d + 40);
}

}  // namespace ergode::surrogate
