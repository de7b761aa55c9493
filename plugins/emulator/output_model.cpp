#include "output_model.hpp"

namespace ergode::emulator {
namespace {

using surrogate::AxisTransform;
using surrogate::InputTransform;
using surrogate::TransformKind;

// The trust region, in whitened coordinates. Its radius is √d plus a margin, or a multiple of the furthest
// point of the cloud, or of the furthest call that was no deeper than `relevant_depth`.
constexpr double radius_margin = 4.5;
constexpr double beyond_cloud = 1.25, beyond_calls = 1.4, relevant_depth = 2;
/// Beyond it the density falls as a normal whose width is this share of the radius.
constexpr double trust_width = 0.05;

/// The calls within so many radii train the model: fewer for those of a climb, which lie in clusters along
/// its way.
constexpr double training_radii = 2.5, climb_radii = 1.3;
/// The Gaussian process needs so many calls beyond those that fix the trend.
constexpr Index min_spare_calls = 5;
/// An output's error grows as the square of the distance, which is like the depth. But a call that is deeper
/// than this must still be heeded, since it may be all that is known of a false peak.
constexpr double max_depth = 5;
/// The most calls that are regressed on, that tune the covariance, and that give the basis.
constexpr Index max_training = 3000, max_tuning = 700, max_basis = 400;
constexpr double retuning_growth = 1.25;
constexpr int tuning_iterations = 20;
/// The covariance is tuned on the largest few directions of error, down to this share of the first.
constexpr Index max_tuning_responses = 12;
constexpr double min_response_share = 0.1;
/// The kit does not fit closer than a hundredth of a unit, so errors of ln L are magnified by this.
constexpr double magnification = 4;
/// Another transform of a parameter must lower the squared error to this share.
constexpr double axis_gain = 0.93;
/// A root or a logarithm is not tried where the cloud comes closer to zero than this share of its centre.
constexpr double min_distance_from_zero = 0.02;
/// The response is centred on the mean of the typical calls, if there are so many, and else on the best.
constexpr std::size_t min_typical_calls = 12;

std::vector<TransformKind> kinds_for(const Space& space, Index parameter, const VectorXd& values) {
  if (space.periodic(parameter)) return {TransformKind::identity};
  const double centre = surrogate::centre_of(values, 0);
  if (!has_one_sign(space, parameter) || !((values / centre).minCoeff() > min_distance_from_zero))
    return {TransformKind::identity, TransformKind::wide_asinh};
  return {TransformKind::logarithm, TransformKind::identity, TransformKind::cube_root,
          TransformKind::wide_asinh};
}

/// Centred on the cloud, and of the same kinds as `old` where those still serve. Outputs are often power
/// laws, so the first guess is the logarithm.
InputTransform transform_for(const Space& space, const Indices& slow, const MatrixXd& cloud,
                             const std::vector<AxisTransform>& old) {
  const VectorXd sd = standard_deviations(cloud);
  std::vector<AxisTransform> axes;
  for (Index i = 0; i < cloud.cols(); ++i) {
    const std::vector<TransformKind> kinds = kinds_for(space, slow[i], cloud.col(i));
    const bool kept = old.size() == slow.size() && std::ranges::count(kinds, old[i].kind) > 0;
    const double period = period_of(space, slow[i]);
    axes.push_back(
        {surrogate::centre_of(cloud.col(i), period), period, kept ? old[i].kind : kinds[0], 0, sd[i]});
  }
  return {axes, cloud};
}

MatrixXd residuals(const MatrixXd& design, const MatrixXd& values, const ArrayXd& noise) {
  return values - product(design, least_squares(design, values, noise));
}

}  // namespace

struct OutputModel::Selection {
  Indices rows;
  MatrixXd x;  // the slow parameters
  ArrayXd depth;
  surrogate::TypicalSet typical;

  ArrayXd noise() const { return surrogate::tolerance_at(depth); }
  Selection thinned(Index limit) const {
    const Indices kept = spread_indices(std::ssize(rows), limit);
    Selection fewer{{}, select_rows(x, kept), select(depth, kept), typical};
    for (const Index k : kept) fewer.rows.push_back(rows[k]);
    return fewer;
  }
  surrogate::RegressionData data(const InputTransform& transform) const {
    const ArrayXd zeros = ArrayXd::Zero(depth.size());
    return {transform.at_rows(x), zeros, zeros + 1, depth, zeros};
  }
};

OutputModel::Selection OutputModel::select_calls(const SlowCalls& calls, const MatrixXd& cloud) {
  const auto d = static_cast<double>(slow_.size());
  radius_ =
      std::max(std::sqrt(d) + radius_margin,
               beyond_cloud * transform_.at_rows(select_columns(cloud, slow_)).rowwise().norm().maxCoeff());
  Indices usable;
  std::vector<double> distances;
  double peak = -HUGE_VAL;
  for (Index row = 0; row < calls.size(); ++row) {
    if (!calls[row].has_outputs()) continue;
    usable.push_back(row);
    distances.push_back(transform_(select(calls[row].x(), slow_)).norm());
  }
  const double enough = std::min((scalar_ ? 3 * (d + 2) : d + 1) / static_cast<double>(usable.size()), 1.0);
  const double least = quantile(distances, enough);
  for (std::size_t k = 0; k < usable.size(); ++k)
    if (calls[usable[k]].nearby || distances[k] <= std::max(radius_, least))
      peak = std::max(peak, calls[usable[k]].point.logpost());
  Selection chosen{.typical = typical_set_below(peak, cloud.cols())};
  const auto depth_of = [&](Index row) { return chosen.typical.depth(calls[row].point.logpost()); };
  for (std::size_t k = 0; k < usable.size(); ++k)
    if (calls[usable[k]].nearby && (calls[usable[k]].in_tail || depth_of(usable[k]) < relevant_depth))
      radius_ = std::max(radius_, beyond_calls * distances[k]);

  for (std::size_t k = 0; k < usable.size(); ++k)
    if (distances[k] <= std::max((calls[usable[k]].nearby ? training_radii : climb_radii) * radius_, least))
      chosen.rows.push_back(usable[k]);
  chosen.rows.erase(chosen.rows.begin(), chosen.rows.end() - std::min(std::ssize(chosen.rows), max_training));
  chosen.x = select_columns(calls.positions(chosen.rows), slow_);
  chosen.depth.resize(chosen.x.rows());
  for (Index k = 0; k < chosen.depth.size(); ++k)
    chosen.depth[k] = std::min(std::sqrt(depth_of(chosen.rows[k])), max_depth);
  return chosen;
}

void OutputModel::fit(Chain& chain, const SlowCalls& calls, const MatrixXd& cloud, bool afresh) {
  const Space& space = chain.space();
  scalar_ = !calls.cut().has_fast_modules();
  if (Indices slow = calls.cut().slow_parameters(); slow != slow_) {
    *this = {};
    slow_ = std::move(slow);
    return fit(chain, calls, cloud, true);
  }
  afresh = afresh || static_cast<double>(calls.size()) >= retuning_growth * static_cast<double>(tuned_at_);
  const MatrixXd slow_cloud = select_columns(cloud, slow_);
  if (afresh) transform_ = transform_for(space, slow_, slow_cloud, transform_.axes());
  Selection chosen = select_calls(calls, cloud);
  if (afresh) choose_basis(chain, calls, cloud, chosen);
  MatrixXd components = basis_.components(calls, chosen.rows);
  if (!afresh && !components.leftCols(basis_.principal_count()).allFinite())
    return fit(chain, calls, cloud, true);

  if (afresh) {
    tuned_at_ = calls.size();
    // With no fast module this regression serves the derived values alone.
    MatrixXd responses =
        scalar_ ? MatrixXd(components.rightCols(basis_.size() - basis_.principal_count()))
                : product(components.leftCols(response_.component_count()), response_.sensitivity());
    responses = responses.unaryExpr([](double value) { return std::isfinite(value) ? value : 0; });
    responses = select_rows(responses, spread_indices(responses.rows(), max_tuning));
    const Selection few = chosen.thinned(max_tuning);
    if (!scalar_) choose_axes(space, slow_cloud, few, responses);
    tune(few, responses);
    select_calls(calls, cloud);  // for the radius in the new coordinates
  }
  regress(chosen, std::move(components));
  if (scalar_) fit_likelihood(space, calls, chosen);
  training_size_ = std::ssize(chosen.rows);
}

void OutputModel::choose_basis(Chain& chain, const SlowCalls& calls, const MatrixXd& cloud,
                               const Selection& chosen) {
  const Selection sample = chosen.thinned(max_basis);
  basis_ = OutputBasis(calls, chosen.rows, sample.rows, transform_.at_rows(sample.x), sample.noise());
  if (scalar_) return;
  Indices typical;
  for (Index k = 0; k < sample.depth.size(); ++k)
    if (sample.depth[k] < 1) typical.push_back(sample.rows[k]);
  const Space& space = chain.space();
  const auto height = [&](Index row) { return calls[row].point.logpost(); };
  if (typical.size() < min_typical_calls) typical = {std::ranges::max(chosen.rows, {}, height)};
  const MatrixXd components =
      sample.noise().inverse().matrix().asDiagonal() * basis_.components(calls, sample.rows);
  response_ = Response(chain, calls.cut(), basis_,
                       {mean_point(space, calls.positions(typical)),
                        standard_deviations(offsets_from(space, mean_point(space, cloud), cloud)),
                        basis_.components(calls, typical).colwise().mean(), standard_deviations(components)});
}

/// One parameter at a time, takes the transform in which the responses are closest to a polynomial.
void OutputModel::choose_axes(const Space& space, const MatrixXd& cloud, const Selection& chosen,
                              const MatrixXd& responses) {
  const ArrayXd noise = chosen.noise();
  const bool quadratic = chosen.x.rows() >= 2 * surrogate::quadratic_terms(chosen.x.cols());
  const auto misfit = [&](const InputTransform& transform) {
    const MatrixXd design = polynomial_terms(transform.at_rows(chosen.x), quadratic);
    return (noise.inverse().matrix().asDiagonal() * residuals(design, responses, noise)).squaredNorm();
  };
  if (chosen.x.rows() <= chosen.x.cols() + min_spare_calls) return;
  double least = misfit(transform_);
  for (Index i = 0; i < cloud.cols(); ++i)
    for (const TransformKind kind : kinds_for(space, slow_[i], cloud.col(i))) {
      std::vector<AxisTransform> axes = transform_.axes();
      if (std::exchange(axes[i].kind, kind) == kind) continue;
      const InputTransform other(axes, cloud);
      const double found = misfit(other);
      if (!(found < axis_gain * least)) continue;
      least = found;
      transform_ = other;
    }
}

void OutputModel::tune(const Selection& chosen, const MatrixXd& responses) {
  const surrogate::RegressionData data = chosen.data(transform_);
  const ArrayXd noise = chosen.noise();
  const MatrixXd errors = magnification * residuals(polynomial_terms(data.z), responses, noise);
  const MatrixXd weighted = noise.inverse().matrix().asDiagonal() * errors;
  const Spectrum spectrum(cross_product(weighted, weighted));
  const ArrayXd sizes = spectrum.values.cwiseMax(0).cwiseSqrt();
  Index count = 0;
  while (count < std::min(max_tuning_responses, sizes.size()) && sizes[count] > min_response_share * sizes[0])
    ++count;
  has_process_ = count > 0 && data.z.rows() > data.z.cols() + min_spare_calls;
  if (!has_process_) return;
  const MatrixXd directions =
      spectrum.vectors.leftCols(count) * (sizes[0] / sizes.head(count)).matrix().asDiagonal();
  process_.tune(data, product(errors, directions), transform_.axis_directions(), tuning_iterations);
}

void OutputModel::regress(const Selection& chosen, MatrixXd components) {
  const surrogate::RegressionData data = chosen.data(transform_);
  const MatrixXd design = polynomial_terms(data.z);
  // A derived value that is missing from a call takes what its trend gives there.
  for (Index j = basis_.principal_count(); j < components.cols(); ++j) {
    const Eigen::Array<bool, Eigen::Dynamic, 1> known = components.col(j).array().isFinite();
    if (known.all() || !known.any()) continue;
    const VectorXd values = known.select(components.col(j), 0);
    const MatrixXd filled =
        product(design, least_squares(design, values, known.select(chosen.noise(), HUGE_VAL)));
    components.col(j) = known.select(values, filled.col(0));
  }
  trend_ = least_squares(design, components, chosen.noise());
  means_ = {};
  if (has_process_) means_ = process_.fit(data, components - product(design, trend_));
}

void OutputModel::fit_likelihood(const Space& space, const SlowCalls& calls, const Selection& chosen) {
  const Index d = std::ssize(slow_);
  surrogate::Support support{as_vector(space.lower()), as_vector(space.upper()), VectorXd(d)};
  for (Index i = 0; i < d; ++i) support.period[i] = period_of(space, i);
  std::vector<surrogate::Observation> observations;
  for (const Index row : chosen.rows)
    observations.push_back({calls[row].x(), calls[row].point.loglike(), calls[row].point.logpost(), 0});
  if (!likelihood_.fit(observations, support, chosen.typical) && !likelihood_.fitted())
    throw std::runtime_error("too few calls near the best point have a finite likelihood to learn from");
}

VectorXd OutputModel::components_at(const VectorXd& z, Index count) const {
  VectorXd components = means_(z, count) + trend_.row(0).head(count).transpose();
  components.noalias() += trend_.block(1, 0, z.size(), count).transpose() * z;
  return components;
}

VectorXd OutputModel::outputs(const VectorXd& x) const {
  VectorXd all = basis_.outputs(components_at(transform_(select(x, slow_)), basis_.size()));
  VectorXd unused(x.size());
  if (scalar_) all[0] = likelihood_(x, unused);
  return all;
}

double OutputModel::guide(const Space& space, const VectorXd& x, VectorXd& gradient) const {
  VectorXd adjoint(x.size());
  if (scalar_) {
    const double loglike = likelihood_(x, adjoint);
    gradient += adjoint;
    return loglike;
  }
  const VectorXd slow = select(x, slow_), z = transform_(slow);
  const double loglike =
      response_(space, components_at(z, response_.component_count()), x, adjoint, gradient);
  VectorXd by_z = means_.pull_back(z, adjoint);
  by_z.noalias() += trend_.block(1, 0, z.size(), adjoint.size()) * adjoint;
  const VectorXd by_slow = transform_.pull_back(slow, by_z);
  for (Index i = 0; i < slow.size(); ++i) gradient[slow_[i]] += by_slow[i];
  return loglike;
}

double OutputModel::log_trust(const VectorXd& x, VectorXd* gradient) const {
  const VectorXd slow = select(x, slow_), z = transform_(slow);
  const double distance = z.norm(), width = trust_width * radius_, excess = (distance - radius_) / width;
  if (excess <= 0) return 0;
  if (gradient) {
    const VectorXd by_slow = transform_.pull_back(slow, -excess / (width * distance) * z);
    for (Index i = 0; i < slow.size(); ++i) (*gradient)[slow_[i]] += by_slow[i];
  }
  return -excess * excess / 2;
}

}  // namespace ergode::emulator
