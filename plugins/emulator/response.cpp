#include "response.hpp"

namespace ergode::emulator {
namespace {

/// The components that are left out may move ln L by this much together.
constexpr double negligible_effect = 0.03;
constexpr Index max_response_components = 48;
/// The longest step of a parameter, in widths of the posterior.
constexpr double parameter_step = 0.3;

}  // namespace

Response::Response(Chain& chain, const Cut& cut, OutputBasis& basis, const Centre& centre)
    : parameters_(cut.fast_parameters()), x_(centre.x) {
  const Space& space = chain.space();
  const Index count = basis.principal_count();
  const auto loglike = [&](Index size, const std::function<VectorXd(Index)>& offset_of) {
    Batch points = space.batch();
    for (Index k = 0; k < size; ++k) {
      const VectorXd offset = offset_of(k);
      VectorXd x = x_;
      for (Index i = 0; i < std::ssize(parameters_); ++i) x[parameters_[i]] += offset[count + i];
      add_point(points, x);
    }
    cut.run_fast(chain, points, [&](Index k) {
      VectorXd components = centre.components;
      components.head(count) += offset_of(k).head(count);
      return basis.outputs(components);
    });
    return loglikes(points);
  };
  const VectorXd widths =
      stacked(centre.component_widths.head(count),
              select(steps_inside(space, x_, parameter_step * centre.x_widths), parameters_));
  const Differences differences(loglike, widths);

  const ArrayXd effects = differences.effects(widths);
  Indices order = spread_indices(count, count);
  std::ranges::stable_sort(order, std::greater{}, [&](Index i) { return effects[i]; });
  Index kept = count;
  for (double omitted = 0; kept > 0; --kept)
    if ((omitted += effects[order[kept - 1]]) > negligible_effect * negligible_effect &&
        kept <= max_response_components)
      break;
  Indices variables(order.begin(), order.begin() + kept);
  components_ = select(centre.components, variables);
  for (Index i = 0; i < std::ssize(parameters_); ++i) variables.push_back(count + i);
  // Where ln L curves upwards, a quadratic would lead the walkers away.
  quadratic_ = differences.concave_quadratic(variables, 0);
  basis.reorder(order);
}

double Response::operator()(const Space& space, const VectorXd& components, const VectorXd& x,
                            VectorXd& by_components, VectorXd& by_x) const {
  const Index count = component_count();
  VectorXd offset(quadratic_.steps.size()), gradient;
  offset.head(count) = components - components_;
  for (Index i = 0; i < std::ssize(parameters_); ++i)
    offset[count + i] = space.difference(parameters_[i], x[parameters_[i]], x_[parameters_[i]]);
  const double value = quadratic_(offset, gradient);
  by_components = gradient.head(count);
  for (Index i = 0; i < std::ssize(parameters_); ++i) by_x[parameters_[i]] += gradient[count + i];
  return value;
}

// Over the posterior, the gradient's covariance is at most the curvature.
MatrixXd Response::sensitivity() const {
  const Index count = component_count();
  const MatrixXd slope = quadratic_.slope.head(count);
  const Spectrum spectrum(product(slope, slope.transpose()) -
                          quadratic_.curvature.topLeftCorner(count, count));
  return quadratic_.steps.head(count).cwiseInverse().asDiagonal() * spectrum.vectors *
         spectrum.values.cwiseMax(0).cwiseSqrt().asDiagonal();
}

}  // namespace ergode::emulator
