#include <algorithm>
#include <array>
#include <cmath>
#include <kit/surrogate/modes/ascent.hpp>
#include <numeric>

namespace ergode::surrogate {
namespace {

// Coordinates.

/// With no covariance given, the first standard deviations are this share of the prior's scale.
constexpr double first_width = 0.02;
/// A parameter is left untransformed if the prior's median is within this share of the range from its middle,
/// and the mode is so many standard deviations from the bounds.
constexpr double max_median_offset = 0.25;
constexpr double min_bound_distance = 4;
/// Its coordinate is linear up to a margin, this share of the range, from each bound. It bends over the
/// margin divided by the divisor.
constexpr double linear_margin = 1e-9;
constexpr double linear_bend_divisor = 10;

// Finite differences.

/// A second difference above this spans too many standard deviations, so it is taken again with a shorter
/// step, up to so many times.
constexpr double too_curved = 30;
constexpr int max_tries = 8;
/// The most that one difference shortens its step.
constexpr double min_rescaling = 0.01;
/// The most that one difference lengthens its step.
constexpr double max_rescaling = 10.0;
/// The factor where the curvature is not finite.
constexpr double non_finite_rescaling = 0.2;
/// The factor where the curvature is not positive.
constexpr double flat_rescaling = 2;
/// A fall in the log-density beyond this marks a forbidden region.
constexpr double forbidden_rise = -1e6;
/// The least curvature that is assumed beside one.
constexpr double min_one_sided_curvature = 0.25;

// The BFGS update and the line search.

/// The BFGS update needs this curvature along the step, and this cosine between the step and the change in
/// the gradient. Less would make it ill-conditioned.
constexpr double min_curvature = 1e-3;
constexpr double min_cosine = 0.02;
/// The multiples of the Newton step that a line search tries in one batch.
constexpr std::array<double, 4> careful_steps{0.2, 0.4, 0.7, 1}, bold_steps{0.2, 0.5, 1, 2.2};
/// The line search's unit step is at most this share of the prior's scale in any parameter.
constexpr double max_step_share = 0.5;
/// It stops so many standard deviations short of a bound, or the range over the divisor if that is less.
constexpr double bound_margin_sds = 2;
constexpr double bound_margin_divisor = 8;
/// It shortens its steps so many times by the divisor, while they exceed the least step in standard
/// deviations.
constexpr int max_backtracks = 4;
constexpr double min_step = 0.05;
constexpr double backtrack_divisor = 24;

// Stopping.

/// A typical draw lies d / 2 below the mode, so a small part of that is not worth an iteration.
constexpr double min_rise_base = 0.3;
constexpr double min_rise_per_dimension = 0.03;
/// An iteration must also close a share of the gap to a known mode: the calls so far over this, within
/// limits.
constexpr double patience_calls = 800;
constexpr double min_gap_share = 0.1;
constexpr double max_gap_share = 0.5;
/// An ascent ends after so many iterations in a row that fall short, or so many in all.
constexpr int max_stalls = 2;
constexpr int max_iterations = 100;
/// Another ascent is at a different mode if it is higher by 1 plus this for each dimension.
constexpr double same_mode_rise_per_dimension = 0.1;

// The initial design.

/// The initial design aims at a median log-density this far below the mode, plus 1: a little wider than a
/// normal, which has 1/2.
constexpr double design_drop_per_dimension = 0.6;
/// The limits on the design's width, in standard deviations.
constexpr double min_design_scale = 0.03;
constexpr double max_design_scale = 2.0;
/// Each batch corrects that width by a power of the wanted drop over the one found (at least `min_drop`),
/// within limits. The power is below a normal's 1/2, which damps the noise.
constexpr double min_drop = 1e-9;
constexpr double design_gain = 0.3;
constexpr double min_design_correction = 0.6;
constexpr double max_design_correction = 1.3;
/// With more points than this for each finite one, the design is taken to be far too wide.
constexpr int max_design_points_per_finite = 8;

}  // namespace

Ascent::Ascent(const Space& space, PointView start, std::span<const double> covariance)
    : mode_(start), position_(space.dimension()), log_density_(start.logpost()) {
  const kit::Unconstrained map(space);
  const Index d = position_.size();
  map.unconstrain(start.x(), as_span(position_));
  covariance_root_ = MatrixXd::Zero(d, d);
  if (!covariance.empty())
    covariance_root_ = covariance_factor(Eigen::Map<const MatrixXd>(covariance.data(), d, d));
  for (Index i = 0; i < d; ++i) {
    const kit::Unconstrained::Local local = map.at(i, position_[i]);
    log_density_ += local.log_slope;
    if (covariance.empty()) {
      covariance_root_(i, i) = first_width * map.prior_scale(i);
    } else {
      covariance_root_.row(i) *=
          std::min(1 / local.slope, map.prior_scale(i) / covariance_root_.row(i).norm());
    }
  }
  last_step_ = last_gradient_ = VectorXd::Zero(d);
}

kit::Unconstrained Ascent::coordinates(const Space& space) const {
  kit::Unconstrained map(space);
  for (Index i = 0; i < position_.size(); ++i) {
    if (!is_linear(i)) continue;
    const double margin = linear_margin * (space.upper()[i] - space.lower()[i]);
    map.fit(i, space.lower()[i] + margin, space.upper()[i] - margin, margin / linear_bend_divisor);
  }
  return map;
}

void Ascent::move_to(const Space& space, PointView point) {
  const kit::Unconstrained map = coordinates(space), unconstrained(space);
  mode_.assign(point);
  log_density_ = point.logpost();
  omitted_log_jacobian_ = 0;
  for (Index i = 0; i < position_.size(); ++i) {
    position_[i] = map.coordinate(i, point[i]);
    log_density_ += map.at(i, position_[i]).log_slope;
    if (is_linear(i))
      omitted_log_jacobian_ += unconstrained.at(i, unconstrained.coordinate(i, point[i])).log_slope;
  }
}

Ascent Ascent::from(const Space& space, PointView start) const {
  Ascent ascent(space, start, {});
  ascent.covariance_root_ = covariance_root_;
  return ascent;
}

Ascent Ascent::from_distant(const Space& space, PointView start) const {
  Ascent ascent = from(space, start);
  const kit::Unconstrained map = coordinates(space);
  const VectorXd width = widths(space);
  VectorXd median(position_.size());
  space.from_unit(std::vector(space.dimension(), 0.5), as_span(median));
  for (Index i = 0; i < position_.size(); ++i) {
    const double lower = space.lower()[i], upper = space.upper()[i], range = upper - lower;
    // A prior that leans to one bound, as a log-uniform one does, is better served by the bend.
    const bool even = std::isfinite(range) && std::abs((median[i] - lower) / range - 0.5) < max_median_offset;
    const bool clear = std::min(mode_[i] - lower, upper - mode_[i]) > min_bound_distance * width[i];
    ascent.linear_.push_back(even && clear && !space.periodic(i));
    if (ascent.is_linear(i)) ascent.covariance_root_.row(i) *= map.at(i, position_[i]).slope;
  }
  ascent.move_to(space, start);
  return ascent;
}

ArrayXd Ascent::rises(Chain& chain, TrainingSet& training_set, const MatrixXd& offsets, Batch& points) {
  kit::Unconstrained map = coordinates(chain.space());
  points = chain.space().batch(offsets.cols());
  ArrayXd rise(offsets.cols());
  for (Index k = 0; k < rise.size(); ++k) {
    const VectorXd y = position_ + offsets.col(k);
    rise[k] = map.constrain(as_span(y), points[k].x()) - log_density_;
  }
  training_set.evaluate(chain, points);
  for (Index k = 0; k < rise.size(); ++k) rise[k] += points[k].logpost();
  return rise;
}

void Ascent::rescale(Index column, double factor) {
  covariance_root_.col(column) *= factor;
  last_gradient_[column] *= factor;
  last_step_[column] /= factor;
}

VectorXd Ascent::central_differences(Chain& chain, TrainingSet& training_set) {
  const kit::Unconstrained map = coordinates(chain.space());
  VectorXd gradient = VectorXd::Zero(position_.size());
  std::vector<Index> open(position_.size());
  std::iota(open.begin(), open.end(), 0);
  Batch points;
  for (int tries = 1; !open.empty() && tries <= max_tries; ++tries) {
    MatrixXd offsets(position_.size(), 2 * open.size());
    for (Index k = 0; k < offsets.cols(); ++k)
      offsets.col(k) = (k % 2 ? -1 : 1) * covariance_root_.col(open[k / 2]);
    const ArrayXd rise = rises(chain, training_set, offsets, points);
    std::vector<Index> again;
    for (Index k = 0; k < std::ssize(open); ++k) {
      const Index j = open[k];
      const double up = rise[2 * k], down = rise[2 * k + 1];
      double slope = (up - down) / 2, curvature = -(up + down);
      if (std::max(up, down) > -too_curved && std::min(up, down) < forbidden_rise) {
        // Beside a forbidden region. A slope that leads into it would only block the other directions.
        const double open_side = std::max(up, down);
        slope = (up > down ? 1 : -1) * std::max(open_side, 0.0);
        curvature = std::max(std::abs(open_side), min_one_sided_curvature);
      } else if (!(curvature < too_curved)) {
        rescale(j, std::isfinite(curvature) ? std::max(1 / std::sqrt(curvature), min_rescaling)
                                            : non_finite_rescaling);
        again.push_back(j);
        continue;
      }
      double factor = curvature > 0 ? std::min(1 / std::sqrt(curvature), max_rescaling) : flat_rescaling;
      for (Index i = 0; i < covariance_root_.rows(); ++i)
        factor = std::min(factor, map.prior_scale(i) / std::abs(covariance_root_(i, j)));
      rescale(j, factor);
      gradient[j] = factor * slope;
    }
    open = again;
  }
  return gradient;
}

// The BFGS update, in product form.
void Ascent::bfgs_update(VectorXd& gradient) {
  const VectorXd& step = last_step_;
  const VectorXd change = last_gradient_ - gradient;
  const double curvature = step.dot(change), length = step.squaredNorm();
  const bool curved = curvature > min_curvature * length;
  const bool aligned = curvature > min_cosine * std::sqrt(length) * change.norm();
  if (!(curved && aligned)) return;
  const VectorXd along = step / std::sqrt(curvature * length) - change / curvature,
                 direction = covariance_root_ * step;
  for (Index j = 0; j < covariance_root_.cols(); ++j) covariance_root_.col(j) += along[j] * direction;
  gradient += step.dot(gradient) * along;
}

void Ascent::line_search(Chain& chain, TrainingSet& training_set, const VectorXd& gradient, bool careful) {
  const Space& space = chain.space();
  const kit::Unconstrained map = coordinates(space);
  last_step_.setZero();
  const VectorXd direction = covariance_root_ * gradient;
  double scale = 1;
  VectorXd least = VectorXd::Constant(direction.size(), -HUGE_VAL), most = -least;
  for (Index i = 0; i < direction.size(); ++i) {
    const double range = space.upper()[i] - space.lower()[i];
    scale = std::min(scale,
                     max_step_share * (is_linear(i) ? range : map.prior_scale(i)) / std::abs(direction[i]));
    if (!is_linear(i)) continue;
    // Stopping short of a bound leaves the other parameters free to move, and room for the next differences.
    const double margin =
        std::min(bound_margin_sds * covariance_root_.row(i).norm(), range / bound_margin_divisor);
    least[i] = std::min(space.lower()[i] + margin - position_[i], 0.0);
    most[i] = std::max(space.upper()[i] - margin - position_[i], 0.0);
  }
  Batch points;
  for (int tries = 0; tries < max_backtracks && scale * gradient.norm() > min_step;
       ++tries, scale /= backtrack_divisor) {
    const Eigen::Array4d lengths = scale * Eigen::Array4d((careful ? careful_steps : bold_steps).data());
    MatrixXd offsets(direction.size(), lengths.size());
    for (Index k = 0; k < offsets.cols(); ++k)
      offsets.col(k) = (lengths[k] * direction).cwiseMax(least).cwiseMin(most);
    Index best = 0;
    const double rise = rises(chain, training_set, offsets, points).maxCoeff(&best);
    if (!(rise > 0)) continue;
    move_to(space, points[best]);
    if (offsets.col(best) == lengths[best] * direction) last_step_ = lengths[best] * gradient;
    return;
  }
}

bool Ascent::step(Chain& chain, TrainingSet& training_set, double known) {
  const double before = log_density_;
  VectorXd gradient = central_differences(chain, training_set);
  bfgs_update(gradient);
  line_search(chain, training_set, gradient, std::isfinite(known));
  last_gradient_ = gradient;
  const auto d = static_cast<double>(position_.size());
  const double min_rise = min_rise_base + min_rise_per_dimension * d;
  // The more calls an ascent has taken, the faster it must be closing on a known mode's log-density.
  const double calls = (iterations_ + 1) * (2 * d + double{bold_steps.size()});
  const double share = std::clamp(calls / patience_calls, min_gap_share, max_gap_share);
  const bool stalled = log_density_ - before < std::max(min_rise, share * (known - log_density()));
  stalls_ = stalled ? stalls_ + 1 : 0;
  return stalls_ == max_stalls || ++iterations_ == max_iterations;
}

Batch Ascent::sample_design(Chain& chain, TrainingSet& training_set, std::size_t count) {
  MatrixXd normals(position_.size(), count);
  chain.random().fill_normal({normals.data(), std::size_t(normals.size())});
  Batch points;
  const ArrayXd rise = rises(chain, training_set, design_scale_ * product(covariance_root_, normals), points);
  std::vector<double> drops;
  for (const double value : rise)
    if (std::isfinite(value)) drops.push_back(-value);
  const double wanted = design_drop_per_dimension * static_cast<double>(position_.size()) + 1;
  const double found =
      max_design_points_per_finite * drops.size() < count || drops.empty() ? HUGE_VAL : quantile(drops, 0.5);
  const double correction = std::pow(wanted / std::max(found, min_drop), design_gain);
  design_scale_ *= std::clamp(correction, min_design_correction, max_design_correction);
  design_scale_ = std::clamp(design_scale_, min_design_scale, max_design_scale);
  return points;
}

MatrixXd Ascent::factor() const {
  return covariance_factor(product(covariance_root_, covariance_root_.transpose()));
}

VectorXd Ascent::offset(const Space& space, std::span<const double> x) const {
  VectorXd y(position_.size());
  coordinates(space).unconstrain(x, as_span(y));
  for (Index i = 0; i < y.size(); ++i) y[i] = space.difference(i, y[i], position_[i]);
  return y;
}

// An ascent that ended on a plateau has so wide a covariance that even a much higher mode seems near.
bool Ascent::has_met(const Space& space, const Ascent& other) const {
  return (whitener() * offset(space, other.mode_.x())).norm() < same_mode_distance &&
         other.log_density() <
             log_density() + 1 + same_mode_rise_per_dimension * static_cast<double>(space.dimension());
}

VectorXd Ascent::widths(const Space& space) const {
  const kit::Unconstrained map = coordinates(space);
  VectorXd widths = covariance_root_.rowwise().norm();
  for (Index i = 0; i < widths.size(); ++i) widths[i] *= map.at(i, position_[i]).slope;
  return widths;
}

double Ascent::log_mass() const {
  return log_density_ + (std::sqrt(2 * M_PI) * factor().diagonal().array()).log().sum();
}

}  // namespace ergode::surrogate
