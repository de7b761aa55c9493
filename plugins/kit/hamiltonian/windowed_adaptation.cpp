#include <kit/hamiltonian/window_draws.hpp>
#include <kit/hamiltonian/windowed_adaptation.hpp>
#include <kit/text.hpp>

namespace ergode::kit {
namespace {

// Lengths, in steps of each of four chains that draw independently.
constexpr std::uint64_t first_window = 6, last_window = 25;
constexpr std::uint64_t enough_if_normal = 25, enough = 130, plenty = 700, most = 4000;

/// The steps that make one of those.
std::uint64_t unit(Explorers all) { return all[0]->settings().stride * ((3 + all.size()) / all.size()); }

}  // namespace

bool Tuning::plan(Explorers all, Chain& chain, Plan& plan) {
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

void Tuning::open_metric_window(Explorers all, std::uint64_t now) {
  const GradientSettings& settings = all[0]->settings_;
  stage_ = Stage::metric;
  window_end_ = now + std::max(first_window * unit(all), now / 2);
  if (settings.warmup) {
    const std::uint64_t last = *settings.warmup - *settings.warmup / 5;
    if (now >= last) return open_step_window(all, *settings.warmup, 0.2);
    if (window_end_ + window_end_ / 4 > last) window_end_ = last;
  }
  const std::size_t dimension = all[0]->space_.dimension();
  const bool dense = dimension <= largest_automatic_dense || settings.metric == MetricKind::dense;
  const std::uint64_t most_draws = dense ? std::max<std::size_t>(1000, 4 * dimension) : 200;
  for (Explorer* one : all) {
    one->earlier_ = std::exchange(one->latest_, {});
    one->keep_every_ =
        std::max<std::uint64_t>(settings.stride, (window_end_ - now) * all.size() / most_draws);
  }
}

void Tuning::close_metric_window(Explorers all, const Space& space, std::uint64_t now) {
  ++windows_;
  const GradientSettings& settings = all[0]->settings_;
  const bool climbing = std::ranges::any_of(
      all, [&](const Explorer* one) { return still_climbing(one->latest_, space.dimension()); });
  const Verdict verdict =
      settings.metric == MetricKind::fixed ? Verdict{true, false} : learn_metric(all, space);
  for (Explorer* one : all) {
    // An optimiser gets there in far fewer gradients, and with no momentum to fling it against a wall.
    one->must_climb_ = !settings.warmup && windows_ >= 2 && far_below(one->latest_, space.dimension());
    if (!one->tuner_) continue;
    one->step_size_ = one->tuner_->settled();
    one->tuner_.emplace(one->step_size_, settings.target_acceptance, 0.1);
    one->must_search_ = !verdict.steady;
  }

  Windows latest;
  for (const Explorer* one : all) latest.push_back(&one->latest_);
  const std::uint64_t length = now / unit(all);
  const bool settled = verdict.steady && at_one_level(latest, space.dimension()) &&
                       length >= (verdict.normal ? enough_if_normal : enough);
  const bool done = climbing ? length >= most : settled || length >= plenty;
  if (settings.warmup || !done) return open_metric_window(all, now);
  gave_up_ = climbing;
  open_step_window(all, now + std::max(last_window * unit(all), now / 3), 0.2);
}

Tuning::Verdict Tuning::learn_metric(Explorers all, const Space& space) {
  const GradientSettings& settings = all[0]->settings_;
  const auto dimension = static_cast<double>(space.dimension());
  Windows earlier, latest;
  for (const Explorer* one : all) {
    earlier.push_back(&one->earlier_);
    latest.push_back(&one->latest_);
  }
  Geometry geometry = all[0]->geometry_;
  if (!recentre_on(geometry, space, latest)) return {false, false};

  std::vector<double> widest(space.dimension());
  for (std::size_t i = 0; i < widest.size(); ++i) widest[i] = 1.5 * geometry.coordinates.prior_scale(i);
  const MetricLimits limits{geometry.metric.scale(), widest};
  Deviations sample = deviations_of(earlier, geometry, space, settings.hide_walls);
  const Deviations test = deviations_of(latest, geometry, space, settings.hide_walls);
  const bool can_test = sample.rows() > sample.groups + 2;
  const MetricTrial trial = can_test ? try_metric(sample, test, settings.metric, limits)
                                     : MetricTrial{MetricKind::diagonal, HUGE_VAL};

  // What came from outside stays for as long as it predicts the new draws better.
  const double old_misfit = misfit(geometry.metric, test);
  const bool wanted_kind = settings.metric == MetricKind::automatic || !can_test;
  geometry.inherited = geometry.inherited && wanted_kind && old_misfit <= trial.misfit;
  Verdict verdict{can_test && worst_misfit(geometry.metric, test) < 2.5,
                  std::min(old_misfit, trial.misfit) < 0.05 * dimension + 0.1};
  Metric metric = geometry.metric;
  if (!geometry.inherited) {
    sample.append(test);
    metric = fit_metric(sample, trial.kind, limits);
    const double fit = misfit(metric, sample), gain = misfit(geometry.metric, sample) - fit;
    verdict.steady = verdict.steady && gain < 0.2 + 0.02 * dimension + 0.05 * fit;
  }
  geometry.set_metric(std::move(metric));
  for (Explorer* one : all) one->set_geometry(geometry);
  return verdict;
}

void Tuning::open_step_window(Explorers all, std::uint64_t end, double stiffness) {
  stage_ = Stage::step_size;
  window_end_ = end;
  for (Explorer* one : all) {
    one->earlier_ = {};
    one->latest_ = {};
    one->keep_every_ = 0;
    if (one->settings_.step_size == 0)
      one->tuner_.emplace(one->step_size_, one->settings_.target_acceptance, stiffness);
  }
}

void Tuning::finish(Explorers all, std::uint64_t now) {
  stage_ = Stage::sampling;
  window_end_ = now;
  std::vector<double> steps;
  for (const Explorer* one : all) steps.push_back(one->tuner_ ? one->tuner_->settled() : one->step_size_);
  std::vector<double> sorted = steps;
  std::ranges::sort(sorted);
  const double median = std::sqrt(sorted[(all.size() - 1) / 2]) * std::sqrt(sorted[all.size() / 2]);
  for (std::size_t k = 0; k < all.size(); ++k) {
    // A chain that needs far shorter steps than the others is somewhere else, and would stick with theirs.
    if (all[k]->tuner_) all[k]->step_size_ = steps[k] < median / 3 ? steps[k] : median;
    all[k]->tuner_.reset();
    all[k]->obstacles_ = {};
  }
}

void Tuning::retune(Explorers all, double target_acceptance, Chain& chain, Plan& plan) {
  for (Explorer* one : all) {
    one->step_size_ *= std::cbrt((1 - target_acceptance) / (1 - one->settings_.target_acceptance));
    one->settings_.target_acceptance = target_acceptance;
  }
  open_step_window(all, chain.steps() + 8 * last_window * unit(all), 0.1);
  plan.return_to_warmup();
  plan.set_round_steps(window_end_ - chain.steps());
}

void Tuning::report(Explorers all, std::uint64_t transitions, Chain& chain, Report& report) const {
  Obstacles total;
  std::vector<double> steps;
  for (const Explorer* one : all) {
    steps.push_back(one->step_size());
    total.zero_density += one->obstacles_.zero_density;
    total.bad_gradient += one->obstacles_.bad_gradient;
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
  share > 0.01 ? chain.doubt(message) : chain.warn(message);
}

}  // namespace ergode::kit
