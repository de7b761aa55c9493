#include "gauss_newton.hpp"

namespace ergode::emulator {
namespace {

// The first stencil's arms are a share of the prior's width, or of the parameter itself if the prior is
// vague. Later ones are a share of the posterior's.
constexpr double first_arm = 0.01, first_relative_arm = 0.05, min_first_arm = 1e-5;
constexpr double arm_widths = 0.7, max_arm = 0.1;
/// An arm whose call was refused is turned round, and then shortened by this.
constexpr double repair_shortening = 0.1;
constexpr int max_repairs = 3;
/// Each step is also tried at this share of its length.
constexpr double partial_step = 0.3;

// The damping is the precision of a normal round the base, in widths of the prior.
constexpr double min_damping = 0.25, damping_factor = 5;
/// After a failure the damping alone would cost the failed step this many times its gain.
constexpr double failed_step_cost = 2;
constexpr double good_agreement = 0.6, poor_agreement = 0.25;

// The climb ends when the next step gains about what a draw loses, or is sure to be foreseen to within 1.
constexpr double small_gain_base = 2, small_gain_per_dimension = 0.5, max_foreseen_gain = 50;
constexpr int max_iterations = 30, max_failures = 4;

constexpr Index cloud_base = 200, cloud_per_dimension = 8;

bool has_terms(const Cut& cut) { return std::ranges::any_of(cut.fields(), &Cut::Field::is_term); }

}  // namespace

Peak::Peak(const Space& space, const surrogate::Ascent& ascent)
    : x(as_vector(ascent.mode().x())),
      covariance(covariance_at(space, ascent)),
      log_density(ascent.log_density()),
      log_mass(ascent.log_mass()) {}

MatrixXd Peak::cloud(Chain& chain) const {
  const Space& space = chain.space();
  const MatrixXd factor = covariance_factor(covariance);
  MatrixXd rows(cloud_base + cloud_per_dimension * x.size(), x.size());
  for (Index k = 0; k < rows.rows(); ++k) {
    // Shortening the whole offset keeps the point on any ridge that the normal follows.
    VectorXd offset = factor * normal_vector(chain.random(), x.size());
    constexpr int max_shortenings = 60;
    constexpr double shortening = 0.7;
    for (int times = 0; times < max_shortenings; ++times, offset *= shortening)
      if (offset_from(space, x + offset, kept_inside(space, x + offset))
              .cwiseQuotient(factor.diagonal())
              .isZero())
        break;
    rows.row(k) = kept_inside(space, x + offset);
  }
  return rows;
}

double Peak::distance(const Space& space, const VectorXd& other) const {
  return (surrogate::invert_factor(covariance_factor(covariance)) * offset_from(space, x, other)).norm();
}

/// The outputs, or the logarithms of those keys that have one sign throughout, as linear functions. A term of
/// the log-likelihood is not nearly linear, so it gets a curvature along each axis.
class GaussNewton::LinearOutputs {
 public:
  LinearOutputs(const Space& space, const SlowCalls& calls, const GaussNewton& climb, bool logarithms)
      : space_(space),
        slow_(climb.slow_),
        origin_(calls[climb.base_].x()),
        centre_(calls.outputs(climb.base_)),
        whitener_(surrogate::invert_factor(select_rows(climb.axes_.first, slow_))),
        curved_(has_terms(calls.cut())) {
    const Index d = std::ssize(slow_), size = calls.cut().crossing_size();
    MatrixXd design(climb.stencil_.size(), curved_ ? 2 * d : d), values(design.rows(), size);
    for (Index k = 0; k < design.rows(); ++k) {
      design.row(k) = terms(calls[climb.stencil_[k].row].x());
      values.row(k) = calls.outputs(climb.stencil_[k].row).head(size);
    }
    for (const Cut::Field& field : calls.cut().fields()) {
      auto block = values.middleCols(field.first, field.size).array();
      const auto centre = centre_.segment(field.first, field.size).transpose().array();
      const bool one_sign = (block * centre[0] > 0).all() && (centre * centre[0] > 0).all();
      if (logarithms && one_sign && !field.is_term) {
        block = (block.rowwise() / centre).log();
        logarithmic_.push_back(field);
      } else {
        block.rowwise() -= centre;
      }
    }
    slopes_ = least_squares(design, values, ArrayXd::Ones(design.rows()));
    for (const Cut::Field& field : calls.cut().fields())
      if (auto curvature = slopes_.block(d, field.first, slopes_.rows() - d, field.size); curved_)
        curvature = (field.is_term ? 1 : 0) * curvature.cwiseMin(0);
  }

  VectorXd operator()(const VectorXd& x) const {
    const VectorXd change = slopes_.transpose() * terms(x);
    VectorXd outputs = centre_;
    outputs.head(change.size()) += change;
    for (const auto& [first, size, is_term] : logarithmic_)
      outputs.segment(first, size) =
          centre_.segment(first, size).array() * change.segment(first, size).array().exp();
    return outputs;
  }

 private:
  VectorXd terms(const VectorXd& x) const {
    const VectorXd z = whitener_ * select(offset_from(space_, origin_, x), slow_);
    return curved_ ? VectorXd(stacked(z, z.cwiseAbs2())) : z;
  }

  const Space& space_;
  Indices slow_;
  VectorXd origin_, centre_;
  MatrixXd whitener_, slopes_;
  bool curved_;
  std::vector<Cut::Field> logarithmic_;
};

/// Its rows for the slow parameters are a lower triangle. The fast ones follow as they do in the posterior.
MatrixXd GaussNewton::next_axes(const Space& space, const Indices& slow) const {
  const VectorXd scale = as_vector(space.scale());
  MatrixXd axes = MatrixXd::Zero(scale.size(), slow.size());
  if (forecast_.covariance.size() == 0) {
    for (Index j = 0; j < axes.cols(); ++j) {
      const double width = scale[slow[j]], relative = first_relative_arm * std::abs(target_[slow[j]]);
      axes(slow[j], j) =
          relative > min_first_arm * width ? std::min(relative, first_arm * width) : first_arm * width;
    }
    return axes;
  }
  const MatrixXd columns = select_columns(forecast_.covariance, slow);
  axes =
      product(columns, surrogate::invert_factor(covariance_factor(select_rows(columns, slow))).transpose());
  for (Index j = 0; j < axes.cols(); ++j) {
    for (Index i = 0; i < j; ++i) axes(slow[i], j) = 0;
    axes.col(j) *=
        std::min(arm_widths, max_arm / select(axes.col(j).cwiseQuotient(scale), slow).cwiseAbs().maxCoeff());
  }
  return axes;
}

void GaussNewton::propose(const Space& space, const SlowCalls& calls, Batch& points) {
  const auto add = [&](const VectorXd& x) {
    add_point(points, kept_inside(space, x));
    return calls.size() + std::ssize(points) - 1;
  };
  if (repairs_ == 0) {
    const Indices slow = calls.cut().slow_parameters();
    if (slow != slow_ && base_ >= 0) target_ = calls[target_row_ = std::exchange(base_, -1)].x();
    slow_ = slow;
    axes_.second = next_axes(space, slow_);
    partial_row_ = -1;
    if (target_row_ < 0 && base_ >= 0)
      partial_row_ = add(calls[base_].x() + partial_step * offset_from(space, calls[base_].x(), target_));
    if (target_row_ < 0) target_row_ = add(target_);
    pending_.clear();
    for (Index j = 0; j < std::ssize(slow_); ++j) {
      const VectorXd ahead = target_ + axes_.second.col(j);
      const bool fits = select(offset_from(space, ahead, kept_inside(space, ahead)), slow_).isZero(0);
      if (fits || has_terms(calls.cut())) pending_.push_back({j, 0, 1});
      if (!fits || has_terms(calls.cut())) pending_.push_back({j, 0, -1});
    }
  }
  for (Arm& arm : pending_) arm.row = add(target_ + arm.length * axes_.second.col(arm.axis));
}

void GaussNewton::damp_more(const Space& space, const SlowCalls& calls) {
  const VectorXd step = offset_from(space, calls[base_].x(), target_).cwiseQuotient(as_vector(space.scale()));
  const double squares = select(step, slow_).squaredNorm();
  damping_ =
      std::max(damping_factor * damping_, squares > 0 ? 2 * failed_step_cost * last_gain_ / squares : 0);
}

/// Whether the target is to be the new base.
bool GaussNewton::judge_step(const Space& space, const SlowCalls& calls) {
  const auto height = [&](Index row) {
    return calls[row].has_outputs() ? unconstrained_density(space, calls[row].point) : -HUGE_VAL;
  };
  if (base_ < 0) return !(done_ = !std::isfinite(height(target_row_)));
  if (partial_row_ < 0) return true;
  if (const Index row = calls[target_row_].has_outputs() ? target_row_ : partial_row_;
      calls[row].has_outputs()) {
    const Index size = calls.cut().crossing_size();
    const ArrayXd truth = calls.outputs(row).head(size),
                  change = truth - calls.outputs(base_).head(size).array();
    const auto error = [&](bool logarithms) {
      const ArrayXd miss =
          LinearOutputs(space, calls, *this, logarithms)(calls[row].x()).head(size).array() - truth;
      return (change != 0).select(miss / change, 0).abs().min(1).sum();
    };
    logarithms_ = error(true) < error(false);
  }
  const double rise = height(target_row_) - height(base_);
  last_error_ = std::abs(rise - last_gain_);
  if (rise > good_agreement * last_gain_) damping_ = std::max(damping_ / damping_factor, min_damping);
  if (!(rise > poor_agreement * last_gain_)) damp_more(space, calls);
  if (rise > 0) return true;
  target_row_ = -1;
  if (height(partial_row_) > height(base_)) target_ = calls[target_row_ = partial_row_].x();
  return false;
}

void GaussNewton::absorb(Chain& chain, const SlowCalls& calls) {
  if (repairs_ == 0) {
    ++iterations_;
    if (!judge_step(chain.space(), calls)) {
      done_ = done_ || (target_row_ < 0 && ++failures_ == max_failures);
      if (done_ && base_ >= 0) forecast_.x = calls[base_].x();
      if (!done_ && target_row_ < 0) maximise(chain, calls);
      return;
    }
    base_ = target_row_;
    axes_.first = axes_.second;
    stencil_.clear();
    failures_ = 0;
  }
  std::vector<Arm> missing;
  for (const Arm& arm : pending_) (calls[arm.row].has_outputs() ? stencil_ : missing).push_back(arm);
  std::erase_if(missing,
                [&](const Arm& arm) { return std::ranges::count(stencil_, arm.axis, &Arm::axis) > 0; });
  for (Arm& arm : missing) arm.length *= repairs_ == 0 ? -1 : -repair_shortening;
  pending_ = missing;
  repairs_ = missing.empty() || repairs_ == max_repairs ? 0 : repairs_ + 1;
  if (repairs_ > 0) return;
  if (stencil_.empty()) stencil_.push_back({0, base_, 0});
  maximise(chain, calls);
}

void GaussNewton::maximise(Chain& chain, const SlowCalls& calls) {
  const Space& space = chain.space();
  const LinearOutputs linear(space, calls, *this, logarithms_);
  const VectorXd origin = calls[base_].x(), scale = as_vector(space.scale());
  const auto damping_at = [&](PointView point) {
    const VectorXd step = offset_from(space, origin, as_vector(point.x())).cwiseQuotient(scale);
    return damping_ * select(step, slow_).squaredNorm() / 2;
  };
  const auto evaluate = [&](Batch& points) {
    calls.cut().run_fast(chain, points, [&](Index k) { return linear(as_vector(points[k].x())); });
    for (std::size_t k = 0; k < points.size(); ++k)
      set_densities(points[k], points[k].logprior(), points[k].loglike() - damping_at(points[k]));
  };
  const surrogate::Ascent ascent = maximise_cheaply(chain, evaluate, calls[base_].point, effort_);
  const double start = unconstrained_density(space, calls[base_].point);
  forecast_ = Peak(space, ascent);
  target_ = forecast_.x;
  target_row_ = -1;

  const double gain = ascent.log_density() + damping_at(ascent.mode()) - start;
  const bool small = gain < small_gain_base + small_gain_per_dimension * static_cast<double>(slow_.size());
  const bool foreseen = gain < std::min(max_foreseen_gain, last_gain_) && last_error_ * gain < last_gain_;
  done_ = ((small || foreseen) && iterations_ > 1) || iterations_ >= max_iterations;
  last_gain_ = gain;
}

}  // namespace ergode::emulator
