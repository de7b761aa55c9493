#include <kit/hamiltonian/gradient_chain.hpp>
#include <kit/hamiltonian/window_draws.hpp>
#include <kit/optimise/local_optimiser.hpp>
#include <kit/options.hpp>

namespace ergode::kit {
namespace {

/// Just under half of the prior's range, so that margins from both walls leave room between them.
constexpr double max_margin_share = 0.499;
/// A parameter that is relatively this near a wall has no digits left. It moves to the centre's distance from
/// the wall over the divisor.
constexpr double wall_resolution = 1e-13, wall_retreat_divisor = 10;

// The search for a first step size (Hoffman and Gelman 2014, algorithm 4).

/// One step tells little about a higher acceptance than this.
constexpr double max_search_acceptance = 0.8;
/// After so many halvings the step must be far too long, and shrinks by the larger factor.
constexpr int gentle_shrinks = 4, max_shrinks = 30;
constexpr double gentle_shrink = 2, fast_shrink = 8;

/// What the user or an earlier stage says of the posterior's shape, in the parameters' units.
std::optional<Metric> given_metric(const SamplerSetup& setup, MetricKind kind) {
  const std::size_t dimension = setup.dimension();
  if (setup.has("width")) return Metric(setup.reals("width"));
  std::optional<Metric> metric;
  if (setup.has("covariance")) {
    metric = Metric::dense(setup.read_covariance(setup.path("covariance"), dimension).values, dimension);
    if (!metric) throw OptionError("covariance", "the covariance is too close to singular");
  } else if (!setup.covariance().empty()) {
    metric = Metric::dense(setup.covariance(), dimension);
  }
  if (metric && kind == MetricKind::diagonal) return Metric({metric->scale().begin(), metric->scale().end()});
  return metric;
}

}  // namespace

void GradientSettings::describe(SamplerDescription& about, const std::string& usual_acceptance,
                                bool with_metric) {
  about.uses_gradients();
  if (with_metric) {
    about
        .text("metric",
              "The shape to learn: auto tests the next three on held-out draws; fixed keeps the first shape")
        .one_of({"auto", "diagonal", "low_rank", "dense", "fixed"})
        .fallback("auto");
  }
  about
      .real("width",
            "The posterior's standard deviations, as the first shape; default: from an earlier stage")
      .per_parameter()
      .above(0);
  about.path("covariance", "A file with the posterior's covariance, as the first shape");
  about.real("step_size", "In units of the shape's widths; default: tuned").above(0);
  about.real("target_acceptance", "What the step size is tuned to; default " + usual_acceptance)
      .above(0)
      .below(1);
  about.integer("warmup", "Steps of tuning in each chain; default: until the tuning has settled").at_least(0);
}

void GradientSettings::read(const SamplerSetup& setup, bool with_metric) {
  allow_option(setup, "width", !setup.has("covariance"), "without 'covariance'");
  allow_option(setup, "target_acceptance", !setup.has("step_size"), "without 'step_size'");
  const std::string kind = with_metric ? setup.text("metric") : "";
  if (kind == "diagonal") metric = MetricKind::diagonal;
  if (kind == "low_rank") metric = MetricKind::low_rank;
  if (kind == "dense") metric = MetricKind::dense;
  if (kind == "fixed") metric = MetricKind::fixed;
  step_size = setup.real("step_size", 0);
  target_acceptance = setup.real("target_acceptance", target_acceptance);
  warmup = fixed_warmup(setup);
  const bool given_dense = setup.has("covariance") || (!setup.has("width") && !setup.covariance().empty());
  if (warmup.value_or(1) == 0 && (kind == "low_rank" || (kind == "dense" && !given_dense)))
    throw OptionError("metric", "metric = \"" + kind + "\" cannot be learnt with warmup = 0");
}

void Geometry::set_metric(Metric new_metric) {
  metric = std::move(new_metric);
  widths.resize(metric.dimension());
  for (std::size_t i = 0; i < widths.size(); ++i) widths[i] = metric.scale()[i] * slope(i);
}

void Geometry::inherit(const Space& space, std::span<const double> peak, Metric given) {
  for (std::size_t i = 0; i < space.dimension(); ++i) {
    // A peak on a wall has the bulk of its mass a width inside.
    spread[i] = given.scale()[i];
    const double margin = std::min(spread[i], max_margin_share * (space.upper()[i] - space.lower()[i]));
    centre[i] = std::clamp(peak[i], space.lower()[i] + margin, space.upper()[i] - margin);
    coordinates.fit(i, centre[i], spread[i]);
    given.rescale(i, 1 / slope(i));
  }
  set_metric(std::move(given));
  inherited = true;
}

GradientChain::GradientChain(SamplerSetup& setup, GradientSettings settings)
    : settings_(settings),
      space_(setup.space()),
      prior_gradient_(setup.dimension()),
      current_(space_),
      step_size_(settings.step_size > 0 ? settings.step_size : 1),
      must_search_step_(settings.step_size == 0) {
  current_.point = setup.start();
  geometry_.coordinates = Unconstrained(space_, settings.hide_walls);
  geometry_.centre.assign(current_.point.x().begin(), current_.point.x().end());
  geometry_.spread.assign(space_.scale().begin(), space_.scale().end());
  std::vector<double> scales(space_.dimension());
  for (std::size_t i = 0; i < scales.size(); ++i) scales[i] = geometry_.coordinates.prior_scale(i);
  geometry_.metric = Metric(std::move(scales));
  if (std::optional<Metric> given = given_metric(setup, settings.metric))
    geometry_.inherit(space_, setup.best().value_or(current_.point).x(), *std::move(given));
}

void GradientChain::set_density_and_force(TrajectoryPoint& at, double log_jacobian) const {
  at.log_density = at.point.logpost() + log_jacobian;
  geometry_.coordinates.pull_back(at.gradient, at.force);
  geometry_.metric.whiten_gradient(at.force);
}

bool GradientChain::evaluate(Chain& chain, TrajectoryPoint& at) {
  const double log_jacobian = geometry_.coordinates.constrain(at.position, at.point.x());
  if (std::isfinite(log_jacobian)) chain.likelihood_gradient(at.point, at.gradient, geometry_.widths);
  if (!std::isfinite(log_jacobian) || !at.point.finite()) {
    ++failed_moves_.zero_density;
    return false;
  }
  space_.log_prior(at.point.x(), prior_gradient_);
  for (std::size_t i = 0; i < prior_gradient_.size(); ++i) at.gradient[i] += prior_gradient_[i];
  if (!std::isfinite(sum(at.gradient))) {
    ++failed_moves_.bad_gradient;
    return false;
  }
  set_density_and_force(at, log_jacobian);
  return true;
}

void GradientChain::evaluate_start(Chain& chain) {
  constexpr int attempts = 100;
  TrajectoryPoint at = current_;
  Batch other = space_.batch(1);
  for (int attempt = 1;; ++attempt) {
    geometry_.coordinates.unconstrain(at.point.x(), at.position);
    if (evaluate(chain, at)) break;
    if (attempt == attempts) {
      std::size_t bad = 0;
      while (bad + 1 < at.gradient.size() && std::isfinite(at.gradient[bad])) ++bad;
      throw std::runtime_error("the gradient is not finite at any of " + std::to_string(attempts) +
                               " starting points, for one by " + space_.name(bad) +
                               ". Run `ergode check`, or choose a sampler that needs no gradient");
    }
    chain.find_starts(other);
    at.point.assign(other[0]);
  }
  current_ = std::move(at);
  evaluated_ = true;
  if (!geometry_.inherited && settings_.metric != MetricKind::fixed) guess_metric();
}

/// Narrows the prior's widths where the start is on a steep slope.
void GradientChain::guess_metric() {
  Geometry guess = geometry_;
  guess.centre.assign(current_.point.x().begin(), current_.point.x().end());
  for (std::size_t i = 0; i < space_.dimension(); ++i)
    guess.metric.rescale(i, 1 / std::sqrt(1 + std::abs(current_.force[i])));
  guess.widths.clear();  // a slope near a wall would make them far too small
  set_geometry(guess);
}

void GradientChain::move_to(const Point& point) {
  current_.point = point;
  evaluated_ = false;
}

void GradientChain::set_geometry(const Geometry& geometry) {
  geometry_ = geometry;
  // A first plunge from a poor start can fling a parameter so near its wall that it has no digits left.
  for (std::size_t i = 0; settings_.hide_walls && i < space_.dimension(); ++i) {
    for (const double wall : {space_.lower()[i], space_.upper()[i]}) {
      if (space_.periodic(i) || !(std::abs(current_.point[i] - wall) < wall_resolution * std::abs(wall)))
        continue;
      current_.point[i] = wall + (geometry_.centre[i] - wall) / wall_retreat_divisor;
      evaluated_ = false;
    }
  }
  if (!evaluated_) return;
  std::vector<double> x(space_.dimension());
  geometry_.coordinates.unconstrain(current_.point.x(), current_.position);
  const double log_jacobian = geometry_.coordinates.constrain(current_.position, x);
  set_density_and_force(current_, log_jacobian);
  evaluated_ = std::isfinite(log_jacobian);
}

/// Doubles or halves the step until one leapfrog step is accepted about as often as the target asks.
double GradientChain::search_step_size(Chain& chain) {
  chain.random().fill_normal(current_.momentum);
  const double threshold =
      current_.energy() - std::log(std::min(settings_.target_acceptance, max_search_acceptance));
  const auto passes = [&](double step) {
    TrajectoryPoint trial = current_;
    return leapfrog(trial, metric(), step, [&](TrajectoryPoint& at) { return evaluate(chain, at); }) &&
           trial.energy() < threshold;
  };
  // A metric that fits allows no longer step than 2.
  double step = std::min(step_size_, 1.0);
  if (passes(step)) {
    while (step < 1 && passes(2 * step)) step *= 2;
    return step;
  }
  for (int shrinks = 0; shrinks < max_shrinks; ++shrinks) {
    step /= shrinks < gentle_shrinks ? gentle_shrink : fast_shrink;
    if (passes(step)) break;
  }
  return step;
}

void GradientChain::prepare(Chain& chain) {
  if (std::exchange(must_optimise_, false)) {
    move_to(approach_peak(chain, current_.point, rough_peak(chain, current_.point)));
    earlier_ = {};
    must_search_step_ = settings_.step_size == 0;
  }
  if (!evaluated_) evaluate_start(chain);
  if (!must_search_step_) return;
  must_search_step_ = false;
  step_size_ = search_step_size(chain);
  if (chain.warming_up())
    dual_averaging_.emplace(step_size_, settings_.target_acceptance, adaptation_stiffness);
}

void GradientChain::conclude(Chain& chain, double acceptance) {
  // Follow the host's wrapping, or a long run would wind up periodic coordinates until they lose precision.
  for (std::size_t i = 0; i < space_.dimension(); ++i)
    if (space_.periodic(i)) current_.position[i] = current_.point[i];
  if (!chain.warming_up()) return;
  if (dual_averaging_) dual_averaging_->update(acceptance);
  if (keep_every_ == 0) return;
  latest_.log_densities.push_back(current_.log_density);
  if (latest_.log_densities.size() % keep_every_ != 0) return;
  const std::span<const double> x = current_.point.x();
  if (!latest_.positions.empty() && std::ranges::equal(x, std::span(latest_.positions).last(x.size())))
    return;
  latest_.positions.insert(latest_.positions.end(), x.begin(), x.end());
  latest_.gradients.insert(latest_.gradients.end(), current_.gradient.begin(), current_.gradient.end());
  if (settings_.hide_walls) return;
  // A prior may be infinitely steep at a wall. The fit takes such priors by their width instead.
  space_.log_prior(x, prior_gradient_);
  const std::span<double> kept = std::span(latest_.gradients).last(x.size());
  for (std::size_t i = 0; i < x.size(); ++i)
    if (has_wall(space_, i)) kept[i] -= prior_gradient_[i];
}

void GradientChain::state(Archive& archive) {
  archive(settings_.target_acceptance, geometry_, current_, evaluated_, must_optimise_, step_size_,
          must_search_step_, dual_averaging_);
  archive(failed_moves_, earlier_, latest_, keep_every_);
}

}  // namespace ergode::kit
