#include <kit/hamiltonian/window_draws.hpp>
#include <kit/hamiltonian/windowed_adaptation.hpp>
#include <kit/text.hpp>

namespace ergode::kit {
namespace {

// Lengths, in steps of each of four chains that draw independently.
constexpr std::uint64_t first_window = 6, last_window = 25;
/// Warm-up ends at these lengths: with a settled metric, if the posterior looks normal and if it does not;
/// with an unsettled one; and with a chain that is still climbing.
constexpr std::uint64_t enough_if_normal = 25, enough = 130, plenty = 700, most = 4000;
/// A high target acceptance shows in rare rejections, so tuning for it takes this many last windows.
constexpr std::uint64_t retuning_windows = 8;
/// The last window is the steps so far over the first divisor, or a set warm-up over the second.
constexpr std::uint64_t last_window_divisor = 3, fixed_last_window_divisor = 5;
/// Of the dual averaging in the last window, which starts from a good step.
constexpr double final_stiffness = 0.2;
/// The draws that a window keeps, which bounds the time and the memory of a fit.
constexpr std::size_t dense_draws = 1000, dense_draws_per_dimension = 4, low_rank_draws = 200;

/// No width of a metric exceeds this multiple of the prior's.
constexpr double max_prior_widths = 1.5;
/// A metric is steady if no variance is out by more than the first factor, and a new fit lowers the misfit by
/// less than the noise of a fit: a base, a part for each dimension, and a share of what is left.
constexpr double max_variance_error = 2.5;
constexpr double noise_base = 0.2, noise_per_dimension = 0.02, noise_share = 0.05;
/// Below this misfit the posterior counts as normal.
constexpr double normal_misfit_base = 0.1, normal_misfit_per_dimension = 0.05;
/// A chain keeps its own step if that is shorter than the median by this factor.
constexpr double outlying_step_factor = 3;

/// The steps that make one of those.
std::uint64_t unit(GradientChains all) { return all[0]->settings().stride * ((3 + all.size()) / all.size()); }

}  // namespace

bool WindowedAdaptation::plan(GradientChains all, Chain& chain, Plan& plan) {
  if (stage_ == Stage::sampling) return false;
  const std::uint64_t now = chain.steps();
  const std::optional<std::uint64_t> fixed = all[0]->settings_.warmup;
  const bool window_ended = stage_ != Stage::fresh && now >= window_end_;
  if (stage_ == Stage::fresh) {
    open_metric_window(all, now);
  } else if (window_ended && stage_ == Stage::metric) {
    close_metric_window(all, chain.space(), now);
  }
  if (now >= window_end_) {
    finish(all, now);
    plan.end_warmup();
  } else {
    const std::uint64_t expected = stage_ == Stage::metric ? 2 * window_end_ : window_end_;
    plan.set_round_steps(window_end_ - now);
    plan.set_progress(static_cast<double>(now) / static_cast<double>(fixed.value_or(expected)));
  }
  return window_ended;
}

void WindowedAdaptation::open_metric_window(GradientChains all, std::uint64_t now) {
  const GradientSettings& settings = all[0]->settings_;
  stage_ = Stage::metric;
  window_end_ = now + std::max(first_window * unit(all), now / 2);
  if (settings.warmup) {
    const std::uint64_t last = *settings.warmup - *settings.warmup / fixed_last_window_divisor;
    if (now >= last) return open_step_window(all, *settings.warmup, final_stiffness);
    if (window_end_ + window_end_ / 4 > last) window_end_ = last;
  }
  const std::size_t dimension = all[0]->space_.dimension();
  const bool dense = dimension <= largest_automatic_dense || settings.metric == MetricKind::dense;
  const std::uint64_t most_draws =
      dense ? std::max(dense_draws, dense_draws_per_dimension * dimension) : low_rank_draws;
  for (GradientChain* one : all) {
    one->earlier_ = std::exchange(one->latest_, {});
    one->keep_every_ =
        std::max<std::uint64_t>(settings.stride, (window_end_ - now) * all.size() / most_draws);
  }
}

void WindowedAdaptation::close_metric_window(GradientChains all, const Space& space, std::uint64_t now) {
  ++windows_;
  const GradientSettings& settings = all[0]->settings_;
  const bool climbing = std::ranges::any_of(
      all, [&](const GradientChain* one) { return still_climbing(one->latest_, space.dimension()); });
  const MetricQuality quality =
      settings.metric == MetricKind::fixed ? MetricQuality{true, false} : learn_metric(all, space);
  for (GradientChain* one : all) {
    // An optimiser gets there in far fewer gradients, and with no momentum to fling it against a wall.
    one->must_optimise_ = !settings.warmup && windows_ >= 2 && far_below(one->latest_, space.dimension());
    if (!one->dual_averaging_) continue;
    one->step_size_ = one->dual_averaging_->settled();
    one->dual_averaging_.emplace(one->step_size_, settings.target_acceptance, adaptation_stiffness);
    one->must_search_step_ = !quality.steady;
  }

  Windows latest;
  for (const GradientChain* one : all) latest.push_back(&one->latest_);
  const std::uint64_t length = now / unit(all);
  const bool settled = quality.steady && at_one_level(latest, space.dimension()) &&
                       length >= (quality.normal ? enough_if_normal : enough);
  const bool done = climbing ? length >= most : settled || length >= plenty;
  if (settings.warmup || !done) return open_metric_window(all, now);
  gave_up_ = climbing;
  open_step_window(all, now + std::max(last_window * unit(all), now / last_window_divisor), final_stiffness);
}

WindowedAdaptation::MetricQuality WindowedAdaptation::learn_metric(GradientChains all, const Space& space) {
  const GradientSettings& settings = all[0]->settings_;
  const auto dimension = static_cast<double>(space.dimension());
  Windows earlier, latest;
  for (const GradientChain* one : all) {
    earlier.push_back(&one->earlier_);
    latest.push_back(&one->latest_);
  }
  Geometry geometry = all[0]->geometry_;
  if (!recentre_on(geometry, space, latest)) return {false, false};

  std::vector<double> widest(space.dimension());
  for (std::size_t i = 0; i < widest.size(); ++i)
    widest[i] = max_prior_widths * geometry.coordinates.prior_scale(i);
  const MetricLimits limits{geometry.metric.scale(), widest};
  CentredDraws sample = centred_draws_of(earlier, geometry, space, settings.hide_walls);
  const CentredDraws test = centred_draws_of(latest, geometry, space, settings.hide_walls);
  const bool can_test = sample.rows() > sample.groups + 2;
  const MetricTrial trial = can_test ? try_metric(sample, test, settings.metric, limits)
                                     : MetricTrial{MetricKind::diagonal, HUGE_VAL};

  // What came from outside stays for as long as it predicts the new draws better.
  const double old_misfit = misfit(geometry.metric, test);
  const bool wanted_kind = settings.metric == MetricKind::automatic || !can_test;
  geometry.inherited = geometry.inherited && wanted_kind && old_misfit <= trial.misfit;
  MetricQuality quality;
  quality.steady = can_test && worst_misfit(geometry.metric, test) < max_variance_error;
  quality.normal =
      std::min(old_misfit, trial.misfit) < normal_misfit_per_dimension * dimension + normal_misfit_base;
  Metric metric = geometry.metric;
  if (!geometry.inherited) {
    sample.append(test);
    metric = fit_metric(sample, trial.kind, limits);
    const double fit = misfit(metric, sample), gain = misfit(geometry.metric, sample) - fit;
    const double noise = noise_base + noise_per_dimension * dimension + noise_share * fit;
    quality.steady = quality.steady && gain < noise;
  }
  geometry.set_metric(std::move(metric));
  for (GradientChain* one : all) one->set_geometry(geometry);
  return quality;
}

void WindowedAdaptation::open_step_window(GradientChains all, std::uint64_t end, double stiffness) {
  stage_ = Stage::step_size;
  window_end_ = end;
  for (GradientChain* one : all) {
    one->earlier_ = {};
    one->latest_ = {};
    one->keep_every_ = 0;
    if (one->settings_.step_size == 0)
      one->dual_averaging_.emplace(one->step_size_, one->settings_.target_acceptance, stiffness);
  }
}

void WindowedAdaptation::finish(GradientChains all, std::uint64_t now) {
  stage_ = Stage::sampling;
  window_end_ = now;
  std::vector<double> steps;
  for (const GradientChain* one : all)
    steps.push_back(one->dual_averaging_ ? one->dual_averaging_->settled() : one->step_size_);
  std::vector<double> sorted = steps;
  std::ranges::sort(sorted);
  const double median = std::sqrt(sorted[(all.size() - 1) / 2]) * std::sqrt(sorted[all.size() / 2]);
  for (std::size_t k = 0; k < all.size(); ++k) {
    // A chain that needs far shorter steps than the others is somewhere else, and would stick with theirs.
    if (all[k]->dual_averaging_)
      all[k]->step_size_ = steps[k] < median / outlying_step_factor ? steps[k] : median;
    all[k]->dual_averaging_.reset();
    all[k]->failed_moves_ = {};
  }
}

void WindowedAdaptation::retune(GradientChains all, double target_acceptance, Chain& chain, Plan& plan) {
  for (GradientChain* one : all) {
    one->step_size_ *= std::cbrt((1 - target_acceptance) / (1 - one->settings_.target_acceptance));
    one->settings_.target_acceptance = target_acceptance;
  }
  open_step_window(all, chain.steps() + retuning_windows * last_window * unit(all), adaptation_stiffness);
  plan.return_to_warmup();
  plan.set_round_steps(window_end_ - chain.steps());
}

void WindowedAdaptation::report(GradientChains all, std::uint64_t transitions, Chain& chain,
                                Report& report) const {
  FailedMoves total;
  std::vector<double> steps;
  for (const GradientChain* one : all) {
    steps.push_back(one->step_size());
    total.zero_density += one->failed_moves_.zero_density;
    total.bad_gradient += one->failed_moves_.bad_gradient;
  }
  const Metric& metric = all[0]->metric();
  report.set("step_size", steps);
  report.set("metric.kind", metric.kind());
  if (metric.rank() > 0) report.set("metric.rank", metric.rank());
  report.set("zero_density", total.zero_density);
  report.set("nonfinite_gradients", total.bad_gradient);
  if (stage_ != Stage::sampling) return;
  report.set("warmup_steps", window_end_);

  if (gave_up_) chain.doubt("a chain was still climbing when warm-up ended. Run `optimize` as a first stage");
  if (total.bad_gradient == 0) return;
  const double share = static_cast<double>(total.bad_gradient) / static_cast<double>(transitions);
  const std::string message =
      "the gradient was not finite in " + std::to_string(total.bad_gradient) + " moves (" +
      rounded(100 * share, 2) +
      "%) at points where the posterior is. The chains leave such points out. Mend the module's derivative "
      "there, or choose a sampler that needs no gradient";
  constexpr double share_to_doubt = 0.01;
  share > share_to_doubt ? chain.doubt(message) : chain.warn(message);
}

}  // namespace ergode::kit
