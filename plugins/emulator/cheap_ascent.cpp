#include "cheap_ascent.hpp"

#include <array>

#include "differences.hpp"

namespace ergode::emulator {
namespace {

/// The longest step of a difference, as a share of the prior's width.
constexpr double longest_difference = 0.01;
/// The shares of Newton's step that are tried.
constexpr std::array<double, 5> newton_shares{1, 0.6, 0.3, 0.1, 0.02};
/// Newton's steps end with one that rises by less than this, or as it was foreseen to within this.
constexpr double small_rise = 2;
/// The kit's ascent gets so many iterations for each unit of effort, and on a quadratic, which is free, so
/// many runs.
constexpr int iterations_per_effort = 6, runs_on_quadratic = 4;

surrogate::Ascent ascent_from(const Space& space, PointView start, const MatrixXd& covariance) {
  return {space, start, {covariance.data(), std::size_t(covariance.size())}};
}

LocalQuadratic quadratic_at(const Space& space, const std::function<void(Batch&)>& evaluate,
                            const VectorXd& x) {
  const auto loglike = [&](Index count, const std::function<VectorXd(Index)>& offset_of) {
    Batch points = space.batch();
    for (Index k = 0; k < count; ++k) add_point(points, x + offset_of(k));
    evaluate(points);
    return loglikes(points);
  };
  const Differences differences(loglike,
                                steps_inside(space, x, longest_difference * as_vector(space.scale())));
  return differences.concave_quadratic(spread_indices(x.size(), x.size()), -1);
}

/// With the real prior, whose bounds it must heed.
surrogate::Ascent top_of(Chain& chain, const LocalQuadratic& quadratic, const Point& centre) {
  const Space& space = chain.space();
  surrogate::TrainingSet model;
  model.evaluate_by([&](Batch& points) {
    VectorXd unused;
    for (std::size_t k = 0; k < points.size(); ++k) {
      const VectorXd x = kept_inside(space, as_vector(points[k].x()));
      std::ranges::copy(as_span(x), points[k].data());
      set_densities(points[k], space.log_prior(as_span(x)),
                    quadratic(offset_from(space, as_vector(centre.x()), x), unused));
    }
  });
  MatrixXd precision = -quadratic.curvature;
  precision.diagonal() += quadratic.steps.cwiseQuotient(as_vector(space.scale())).cwiseAbs2();
  const MatrixXd covariance = quadratic.steps.asDiagonal() *
                              surrogate::invert_from_factor(covariance_factor(precision)) *
                              quadratic.steps.asDiagonal();
  surrogate::Ascent ascent = ascent_from(space, centre, covariance);
  for (int run = 0; run < runs_on_quadratic; ++run) {
    const double before = ascent.log_density();
    ascent = ascent_from(space, Point(ascent.mode()), covariance);
    while (!ascent.step(chain, model)) model.observations().clear();
    if (ascent.log_density() < before + small_rise) break;
  }
  return ascent;
}

}  // namespace

MatrixXd covariance_at(const Space& space, const surrogate::Ascent& ascent) {
  const MatrixXd factor =
      ascent.widths(space).asDiagonal() * surrogate::invert_factor(ascent.whitener()).rowwise().normalized();
  return product(factor, factor.transpose());
}

surrogate::Ascent maximise_cheaply(Chain& chain, const std::function<void(Batch&)>& evaluate, Point start,
                                   int effort) {
  const Space& space = chain.space();
  MatrixXd covariance;
  for (int step = 0; step < effort; ++step) {
    const VectorXd x = as_vector(start.x());
    const surrogate::Ascent top = top_of(chain, quadratic_at(space, evaluate, x), start);
    covariance = covariance_at(space, top);
    Batch trials = space.batch();
    for (const double share : newton_shares)
      add_point(trials, x + share * offset_from(space, x, as_vector(top.mode().x())));
    evaluate(trials);
    const double before = unconstrained_density(space, start);
    for (std::size_t k = 0; k < trials.size(); ++k)
      if (unconstrained_density(space, trials[k]) > unconstrained_density(space, start))
        start.assign(trials[k]);
    const double after = unconstrained_density(space, start);
    if (after < before + small_rise || std::abs(after - top.log_density()) < small_rise) break;
  }
  surrogate::TrainingSet calls;
  calls.evaluate_by(evaluate);
  surrogate::Ascent ascent = ascent_from(space, start, covariance);
  for (int iteration = 0; iteration < iterations_per_effort * effort && !ascent.step(chain, calls);
       ++iteration)
    calls.observations().clear();
  return ascent;
}

}  // namespace ergode::emulator
