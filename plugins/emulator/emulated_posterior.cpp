#include "emulated_posterior.hpp"

namespace ergode::emulator {
namespace {

/// The guide is corrected at so many of the points, and at every so many-th of those moved further out by a
/// factor.
constexpr Index correction_points = 300, outward_stride = 2;
constexpr double outward_factor = 1.6;
/// Deeper points are of no concern to the walkers.
constexpr double max_correction_depth = 6;

}  // namespace

double EmulatedPosterior::guide(const Space& space, const VectorXd& x, double temperature,
                                VectorXd& gradient) const {
  gradient.setZero(x.size());
  const double logprior = space.log_prior(as_span(x), as_span(gradient));
  if (!std::isfinite(logprior)) return -HUGE_VAL;
  const double logpost = logprior + model.guide(space, x, gradient) + correction(space, x, gradient);
  gradient /= temperature;
  return logpost / temperature + model.log_trust(x, &gradient);
}

void EmulatedPosterior::correct_guide(Chain& chain, const MatrixXd& cloud) {
  if (!cut.has_fast_modules()) return;
  const Space& space = chain.space();
  const VectorXd middle = mean_point(space, cloud);
  Batch points = space.batch();
  for (const Index k : spread_indices(cloud.rows(), correction_points)) {
    add_point(points, cloud.row(k));
    const VectorXd further = middle + outward_factor * offset_from(space, middle, cloud.row(k));
    if (k % outward_stride == 0 && std::isfinite(space.log_prior(as_span(further))))
      add_point(points, further);
  }
  evaluate(chain, points);
  double peak = -HUGE_VAL;
  for (std::size_t k = 0; k < points.size(); ++k) peak = std::max(peak, log_density(space, points[k]));
  const surrogate::TypicalSet typical = typical_set_below(peak, middle.size());

  Indices rows;
  std::vector<double> lacking, depths;
  VectorXd unused = middle;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const VectorXd x = as_vector(points[k].x());
    const double depth = typical.depth(points[k].logpost() + model.log_trust(x));
    if (!(depth < max_correction_depth)) continue;
    rows.push_back(static_cast<Index>(k));
    lacking.push_back(points[k].loglike() - model.guide(space, x, unused));
    depths.push_back(depth);
  }
  if (std::ssize(rows) > 2 * middle.size())
    correction.fit(space, select_rows(positions(points), rows), as_vector(lacking), as_vector(depths));
}

}  // namespace ergode::emulator
