#include <kit/optimise/local_optimiser.hpp>

namespace ergode::kit {
namespace {

using Method = LocalOptimiser::Method;

constexpr int most_runs = 60;
/// Without exact gradients, BOBYQA is used up to the first dimension: its own work grows fast. Subplex gives
/// a second opinion up to the second.
constexpr std::size_t max_bobyqa_dimension = 20, max_subplex_dimension = 50;
/// What rounding leaves uncertain, as a share of a value.
constexpr double relative_rounding = 1e-13;

// One run. Its tolerances are well inside the one that ends the whole search.

constexpr int max_lbfgs_calls = 1000;
constexpr double lbfgs_tolerance_share = 0.01;
/// Without gradients: the first step in widths, and the last as a share of the one that changes the objective
/// by the tolerance.
constexpr double first_step = 0.8, last_step_share = 0.1;
constexpr std::size_t max_calls_base = 200, max_calls_per_dimension = 100;
/// What the loss in a hole of the posterior exceeds the gain so far by.
constexpr double hole_penalty = 10;

// Measuring widths.

/// The limits of one correction, and the correction when the posterior is zero on both sides.
constexpr double min_correction = 1e-3, max_correction = 30, blocked_correction = 0.1;
/// A width is about right if it needed less than this factor.
constexpr double close_factor = 3;
/// No width exceeds this share of the range, so that a step to either side can stay inside it.
constexpr double max_range_share = 0.3;
/// A parameter at zero is rounded as if it were this share of its widest width.
constexpr double least_size_share = 1e-3;

/// Of the log-posterior at `rough_peak`.
constexpr double rough_tolerance = 0.01;
/// `approach_peak` ends this far below the d / 2 of a typical point, or after so many halvings. A peak is on
/// a wall if the room there is below this share of the way to it.
constexpr double typical_margin = 2, on_wall_share = 1e-6;
constexpr int max_halvings = 24;

/// One call of NLopt, which sees each parameter as its offset from the start, in widths.
class NloptRun {
 public:
  NloptRun(Chain& chain, Point& best, std::span<const double> widths, Objective objective)
      : chain_(chain),
        start_(best),
        trial_(best),
        best_(best),
        widths_(widths),
        objective_(objective),
        prior_gradient_(widths.size()) {}

  /// False if it met a hole in the posterior or lost its way, so that the result needs a second opinion.
  bool optimise(Method method, double tolerance) {
    const Space& space = chain_.space();
    const std::size_t dimension = space.dimension();
    Minimisation how{method, std::vector(dimension, -HUGE_VAL), std::vector(dimension, HUGE_VAL)};
    for (std::size_t i = 0; i < dimension; ++i) {
      if (space.periodic(i)) continue;
      how.lower[i] = (space.lower()[i] - start_[i]) / widths_[i];
      how.upper[i] = (space.upper()[i] - start_[i]) / widths_[i];
    }
    how.max_calls = method == Method::lbfgs
                        ? max_lbfgs_calls
                        : static_cast<int>(max_calls_base + max_calls_per_dimension * dimension);
    how.least_gain = lbfgs_tolerance_share * tolerance;
    how.first_step = first_step;
    how.last_step = last_step_share * std::sqrt(tolerance);
    std::vector<double> offsets(dimension);
    const bool succeeded = minimise([&](auto at, auto gradient) { return loss(at, gradient); }, offsets, how);
    return succeeded && !met_hole_;
  }

 private:
  double loss(std::span<const double> offsets, std::span<double> gradient) {
    const Space& space = chain_.space();
    for (std::size_t i = 0; i < widths_.size(); ++i) {
      trial_[i] = start_[i] + widths_[i] * offsets[i];
      if (!space.periodic(i)) trial_[i] = std::clamp(trial_[i], space.lower()[i], space.upper()[i]);
    }
    gradient.empty() ? chain_.evaluate(trial_) : chain_.likelihood_gradient(trial_, gradient, widths_);
    bool usable = trial_.finite();
    if (usable && objective_value(trial_, objective_) > objective_value(best_, objective_)) best_ = trial_;
    if (usable && !gradient.empty() && objective_ == Objective::posterior)
      space.log_prior(trial_.x(), prior_gradient_);
    for (std::size_t i = 0; usable && i < gradient.size(); ++i) {
      gradient[i] = -(gradient[i] + prior_gradient_[i]) * widths_[i];
      usable = std::isfinite(gradient[i]);
    }
    if (usable) return objective_value(start_, objective_) - objective_value(trial_, objective_);
    // Worse than the start, but finite: NLopt's models do not survive an infinity.
    met_hole_ = true;
    std::ranges::fill(gradient, 0);
    return hole_penalty + objective_value(best_, objective_) - objective_value(start_, objective_);
  }

  Chain& chain_;
  const Point start_;
  Point trial_;
  Point& best_;
  std::span<const double> widths_;
  Objective objective_;
  std::vector<double> prior_gradient_;
  bool met_hole_ = false;
};

/// Corrects a width by the falls on its two sides. True if it was about right.
bool correct_width(double& width, double widest, double fall_below, double fall_above) {
  const bool both = std::isfinite(fall_below) && std::isfinite(fall_above);
  const double fall = std::abs(both ? (fall_below + fall_above) / 2 : std::fmin(fall_below, fall_above));
  const double factor = std::isfinite(fall)
                            ? std::clamp(std::sqrt(0.5 / fall), min_correction, max_correction)
                            : blocked_correction;
  const double before = std::exchange(width, std::min(width * factor, widest));
  return width > before / close_factor && width < close_factor * before;
}

}  // namespace

void describe_objective(SamplerDescription& about) {
  about.text("objective", "What to use: the posterior, or the likelihood alone within the prior's range")
      .one_of({"posterior", "likelihood"})
      .fallback("posterior");
}

Objective read_objective(const SamplerSetup& setup) {
  return setup.text("objective") == "posterior" ? Objective::posterior : Objective::likelihood;
}

bool all_gradients_exact(const Space& space) {
  for (std::size_t i = 0; i < space.dimension(); ++i)
    if (!space.exact_gradient(i)) return false;
  return true;
}

void measure_widths(Chain& chain, const Point& centre, Objective objective, std::span<double> widths) {
  constexpr std::size_t axes_at_once = 64, most_passes = 8;
  const Space& space = chain.space();
  const auto fall = [&](PointView point) {
    return point.finite() ? objective_value(centre, objective) - objective_value(point, objective) : HUGE_VAL;
  };
  Batch points = space.batch();
  for (std::size_t first = 0; first < widths.size(); first += axes_at_once) {
    std::vector<std::size_t> open;
    for (std::size_t i = first; i < std::min(first + axes_at_once, widths.size()); ++i) open.push_back(i);
    for (std::size_t pass = 0; pass < most_passes && !open.empty(); ++pass) {
      points.resize(2 * open.size());
      for (std::size_t k = 0; k < points.size(); ++k) {
        points[k].assign(centre);
        points[k][open[k / 2]] += (k % 2 ? 1 : -1) * widths[open[k / 2]];
      }
      chain.evaluate(points);
      std::vector<std::size_t> still_open;
      for (std::size_t k = 0; k < open.size(); ++k) {
        const std::size_t i = open[k];
        const double widest =
            std::min(space.scale()[i], max_range_share * (space.upper()[i] - space.lower()[i]));
        if (!correct_width(widths[i], widest, fall(points[2 * k]), fall(points[2 * k + 1])))
          still_open.push_back(i);
        widths[i] =
            std::max(widths[i], relative_rounding * (std::abs(centre[i]) + least_size_share * widest));
      }
      open = std::move(still_open);
    }
  }
}

LocalOptimiser::LocalOptimiser(const Space& space, Point start, Settings settings)
    : settings_(settings), best_(std::move(start)), next_(first_method(space)) {
  for (const double scale : space.scale()) widths_.push_back(first_width_share * scale);
}

Method LocalOptimiser::first_method(const Space& space) const {
  if (settings_.method != Method::automatic) return settings_.method;
  return all_gradients_exact(space) || space.dimension() > max_bobyqa_dimension ? Method::lbfgs
                                                                                : Method::bobyqa;
}

bool LocalOptimiser::advance(Chain& chain) {
  const Space& space = chain.space();
  const double before = value();
  const Method first = first_method(space), method = std::exchange(next_, first);
  measure_widths(chain, best_, settings_.objective, widths_);
  const bool smooth =
      NloptRun(chain, best_, widths_, settings_.objective).optimise(method, settings_.tolerance);
  const bool gained = value() - before > settings_.tolerance + relative_rounding * std::abs(before);
  if (!gained && settings_.method == Method::automatic && method == first) {
    // A second opinion: the simplex copes with holes and kinks, and gradients follow a narrow valley.
    if (!smooth && space.dimension() <= max_subplex_dimension) next_ = Method::subplex;
    if (smooth && first == Method::bobyqa) next_ = Method::lbfgs;
  }
  converged_ = !gained && next_ == first;
  return ++runs_ >= most_runs || converged_;
}

Point rough_peak(Chain& chain, const Point& start) {
  LocalOptimiser optimiser(chain.space(), start, {.tolerance = rough_tolerance});
  while (!optimiser.advance(chain)) continue;
  return optimiser.best();
}

Point approach_peak(Chain& chain, Point start, const Point& peak) {
  const Space& space = chain.space();
  const double typical = peak.logpost() - static_cast<double>(space.dimension()) / 2 - typical_margin;
  Point nearer = start;
  for (int halving = 0; halving < max_halvings && start.logpost() < typical; ++halving) {
    for (std::size_t i = 0; i < space.dimension(); ++i) {
      const double way = space.difference(i, peak[i], nearer[i]);
      const double room = std::min(peak[i] - space.lower()[i], space.upper()[i] - peak[i]);
      if (space.periodic(i) || room > on_wall_share * std::abs(way)) nearer[i] += way / 2;
    }
    chain.evaluate(nearer);
    if (nearer.logpost() > start.logpost()) start = nearer;
  }
  return start;
}

Peak::Peak(const SamplerSetup& setup)
    : point_(setup.best().value_or(setup.start())), inherited_(setup.best().has_value()) {}

void Peak::find(Chain& chain) {
  if (!inherited_) point_ = rough_peak(chain, point_);
  found_ = true;
}

}  // namespace ergode::kit
