// Mehl's modified adjusted Langevin algorithm with tempered step size: the drift takes its direction from
// the gradient, and its length from the depth below the peak. It follows Algorithm 3.1 of Mehl, "An
// empirical study of an adaptive Langevin algorithm for bounded target densities". See
// docs/samplers/gradient.md.
#include <array>
#include <kit/hamiltonian/langevin_kernel.hpp>
#include <kit/optimise/curvature.hpp>

using namespace ergode;

namespace {

/// Among the parameters themselves a ridge may be far thinner in one place than in another, so this share of
/// the tuned steps is shorter or longer by up to this factor.
constexpr double varied_share = 0.4, max_step_variation = 5;
/// The tuned drift is at most this multiple of MALA's.
constexpr double max_strength = 2;

std::string sigma_source(const SamplerSetup& setup) {
  const bool given = setup.has("width") || setup.has("covariance");
  const std::string source = setup.text("sigma", given ? "given" : "learnt");
  if (source == "given" && !given && setup.covariance().empty())
    throw OptionError("sigma",
                      "sigma = \"given\" needs 'width', 'covariance' or an earlier stage's covariance");
  if (given && source != "given" && source != "learnt")
    throw OptionError("sigma", "sigma = \"" + source + "\" has no use for 'width' or 'covariance'");
  return source;
}

kit::GradientSettings malts_settings(const SamplerSetup& setup) {
  kit::GradientSettings settings = kit::LangevinKernel::usual_settings(setup);
  settings.read(setup, false);
  settings.hide_walls = false;
  if (sigma_source(setup) != "learnt") settings.metric = kit::MetricKind::fixed;
  return settings;
}

/// Tunes the drift by mean squared jump: warm-up tries a weaker and a stronger one beside it, at random.
struct DriftSearch {
  static constexpr std::array<double, 3> trials{0.75, 1, 1 / 0.75};
  std::array<double, 3> jumps{}, tries{};

  /// The factor by which to change the drift.
  double best_factor() const {
    std::size_t best = 1;
    for (const std::size_t k : {0, 2})
      if (jumps[k] * tries[best] > jumps[best] * tries[k]) best = k;
    return trials[best];
  }
};

}  // namespace

struct Malts final : kit::LangevinKernel {
  kit::Peak peak;
  std::string sigma;
  double given_k, dimension;
  bool raw_direction, cap_drift, start_near_peak;

  bool shaped = false, searching = false;
  double strength = 1;  // of the drift, relative to MALA's at a typical point of a normal posterior
  double trial_factor = 1, size_factor = 1;  // of this step's drift and step size
  DriftSearch search;

  static void describe(SamplerDescription& about) {
    about.title("malts", "A random walk that drifts uphill, the further the lower it is");
    kit::GradientSettings::describe(about, "0.574", false);
    about
        .text("sigma",
              "The proposal's shape: given (by width or covariance), the prior's variances, the inverse "
              "Hessian at the peak, or learnt in warm-up; default: given if it is, else learnt")
        .one_of({"given", "prior", "hessian", "learnt"});
    about.real("k", "The drift's length at the peak, in the direction's units; default: tuned").at_least(0);
    about.text("direction", "Take the gradient's direction in units of the shape, or of the parameters")
        .one_of({"whitened", "raw"})
        .fallback("whitened");
    about.boolean("cap_drift", "Limit the drift, which otherwise freezes a chain that is far out")
        .fallback(true);
    about.boolean("start_near_peak", "Move each chain's start towards the peak that it found").fallback(true);
  }

  explicit Malts(SamplerSetup& setup)
      : LangevinKernel(setup, malts_settings(setup)),
        peak(setup),
        sigma(sigma_source(setup)),
        given_k(setup.real("k", NAN)),
        dimension(static_cast<double>(setup.dimension())),
        raw_direction(setup.text("direction") == "raw"),
        cap_drift(setup.boolean("cap_drift")),
        start_near_peak(setup.boolean("start_near_peak")) {}

  /// On a normal posterior h is typically d/2 + 1, and MALA's drift is step² √d / 2 long.
  double tuned_k(double step_size) const {
    return strength * step_size * step_size * std::sqrt(dimension) / (dimension + 2);
  }

  double propose_from(const kit::TrajectoryPoint& from, double step_size,
                      std::span<double> drift) const override {
    step_size *= size_factor;
    const std::vector<double>& uphill = raw_direction ? from.gradient : from.force;
    const double norm = std::sqrt(sum_of_squares(uphill));
    for (std::size_t i = 0; i < drift.size(); ++i) drift[i] = norm > 0 ? uphill[i] / norm : 0;
    if (raw_direction) gradient_chain.metric().whiten(drift);
    const double unit = std::sqrt(sum_of_squares(drift));  // the direction's length, whitened
    if (!(unit > 0)) return step_size;

    const double k = std::isnan(given_k) ? trial_factor * tuned_k(step_size) / raw_unit() : given_k;
    double length = k * (peak.depth(from.point) + 1);
    if (cap_drift) length = std::min(length, longest_drift(step_size, unit));
    for (double& component : drift) component *= length;
    return step_size;
  }

  /// What would suit a point of a normal posterior that is one width further out than is typical. Any deeper
  /// point then has a way back. A k from the user is left alone at such depths.
  double longest_drift(double step_size, double unit) const {
    const double variance = step_size * step_size, radius = std::sqrt(dimension) + 1;
    const double suited = std::min(variance / 2 * (1 + variance / 4), 1.0) * radius / unit;
    return std::fmax(suited, given_k * (1 + radius * radius / 2));
  }

  /// About how long a raw direction is when whitened: the narrowest parameters steer it.
  double raw_unit() const {
    return raw_direction ? 1 / std::ranges::min(gradient_chain.metric().scale()) : 1;
  }

  void step(Chain& chain) {
    if (!peak.found()) {
      peak.find(chain);
      if (start_near_peak)
        gradient_chain.move_to(kit::approach_peak(chain, gradient_chain.current().point, peak.point()));
      return stay(chain);
    }
    const std::size_t trial = searching ? chain.random().below(DriftSearch::trials.size()) : 1;
    trial_factor = DriftSearch::trials[trial];
    const bool varied = gradient_chain.settings().step_size == 0 && chain.random().uniform() < varied_share;
    size_factor = varied ? std::pow(max_step_variation, chain.random().uniform(-1, 1)) : 1;
    const Move made = move(chain);
    if (!chain.warming_up()) return;
    peak.raise(gradient_chain.current().point);
    if (varied) return;
    if (made.acceptance > 0) search.jumps[trial] += made.acceptance * made.squared_length;
    search.tries[trial] += 1;
  }

  static void take_shape(Chains<Malts> all, Chain& chain) {
    const Malts& first = *all[0];
    const Space& space = chain.space();
    kit::Geometry geometry = first.gradient_chain.geometry();
    const bool unshaped = first.sigma == "learnt" && !geometry.inherited;
    std::optional<kit::Metric> shape;
    if (first.sigma == "prior") {
      shape = kit::Metric({space.scale().begin(), space.scale().end()});
    } else if (first.sigma == "hessian" || (unshaped && space.dimension() <= kit::largest_automatic_dense)) {
      const kit::Curvature found = measure_curvature(chain, first.peak.point(), kit::Objective::posterior);
      if (first.sigma == "hessian" || found.on_wall.empty())
        shape = kit::Metric::dense(found.covariance, space.dimension());
      if (first.sigma == "hessian" && !(shape && found.measured))
        chain.warn("the Hessian at the peak could not be measured, so the proposal ignores correlations");
    }
    if (shape) geometry.inherit(space, first.peak.point().x(), *std::move(shape));
    for (Malts* one : all) {
      one->gradient_chain.set_geometry(geometry);
      one->shaped = true;
    }
  }

  static void plan(Chains<Malts> all, Chain& chain, Plan& plan) {
    if (!all[0]->peak.found()) return plan.set_round_steps(1);
    kit::Peak::pool(all);
    if (!all[0]->shaped) take_shape(all, chain);
    if (LangevinKernel::plan(all, chain, plan) && all[0]->searching) tune_drift(all);
    for (Malts* one : all) one->searching = all[0]->learning();
  }

  static void tune_drift(Chains<Malts> all) {
    DriftSearch pooled;
    for (Malts* one : all) {
      for (std::size_t k = 0; k < DriftSearch::trials.size(); ++k) {
        pooled.jumps[k] += std::exchange(one->search.jumps[k], 0);
        pooled.tries[k] += std::exchange(one->search.tries[k], 0);
      }
    }
    for (Malts* one : all) one->strength = std::min(one->strength * pooled.best_factor(), max_strength);
  }

  static void report(Chains<Malts> all, Chain& chain, Report& report) {
    LangevinKernel::report(all, chain, report);
    const Malts& first = *all[0];
    const double tuned = first.tuned_k(first.gradient_chain.step_size()) / first.raw_unit();
    report.set("k", std::isnan(first.given_k) ? tuned : first.given_k);
    report.set("sigma", first.sigma);
    report.set("peak_logpost", first.peak.point().logpost());
  }

  void state(Archive& archive) {
    LangevinKernel::state(archive);
    archive(peak, shaped, searching, strength, search);
  }
};

ERGODE_SAMPLER(Malts)
