// Nested sampling: replaces the worst of a set of live points by a better draw from the prior, again and
// again, and sums the evidence over the shrinking volume.
//
// The method is Skilling's (2006). New points come from MultiNest's ellipsoids (Feroz, Hobson and Bridges
// 2009), enlarged by the bootstrap (Buchner 2016), or from PolyChord's slices (Handley, Hobson and Lasenby
// 2015). The insertion-rank test and the treatment of plateaus follow Fowlie, Handley and Su (2020, 2021).
#include <algorithm>
#include <ergode/math.hpp>
#include <ergode/sampler.hpp>
#include <kit/options.hpp>
#include <kit/weighted/sweep.hpp>
#include <set>

#include "peak_search.hpp"
#include "results.hpp"
#include "slice.hpp"

namespace ergode::nested {
namespace {

constexpr double rebuild_shrinkage = 0.2;  // in ln X
constexpr double draw_cost = 0.1;          // of a proposal that is not evaluated, in evaluations
constexpr double usual_log_zero = -1e29;

/// The default of `slice_steps`, which lets a walker forget its start.
constexpr std::int64_t min_slice_steps = 12, slice_steps_per_dimension = 3;
constexpr std::size_t advised_points_per_dimension = 10;
/// A generation of walkers replaces at most one live point in so many, so that few arrive below the
/// threshold.
constexpr std::size_t points_per_walker = 4;
/// The draws from the bound that may be rejected, for each point of a batch.
constexpr std::size_t max_tries_per_point = 1000;
/// Ellipsoids give way to slices when they have cost this many times as much, even with credit for so many
/// more points than they found.
constexpr double cost_overrun = 3;
constexpr std::uint64_t credited_points = 5;

/// In multiples of `live_points`, the prior draws of zero likelihood after which the run fails if it has
/// found no other point, goes on if it has found a few, and goes on with any.
constexpr std::size_t zeros_to_fail = 400, zeros_with_few = 100, zeros_with_any = 4000;
/// A few points are this many times the fewest that an ellipsoid needs.
constexpr std::size_t few_points_factor = 4;
/// In multiples of `live_points`, how far the population may grow in search of points above a plateau: the
/// first one, and a later one.
constexpr std::size_t first_plateau_growth = 20, plateau_growth = 3;
/// Live points whose relative spread is below this differ only by rounding.
constexpr double unit_cube_resolution = 1e-14;

struct Settings {
  std::size_t live_points, batch;
  double tolerance, efficiency, enlargement, log_zero;
  std::uint64_t max_iterations, slice_steps;
  std::string method;

  explicit Settings(const SamplerSetup& setup)
      : live_points(setup.integer("live_points")),
        batch(setup.integer("batch")),
        tolerance(setup.real("tolerance")),
        efficiency(setup.real("efficiency")),
        enlargement(setup.real("enlargement")),
        log_zero(setup.real("log_zero")),
        max_iterations(setup.integer("max_iterations", INT64_MAX)),
        slice_steps(setup.integer(
            "slice_steps",
            std::max<std::int64_t>(min_slice_steps, slice_steps_per_dimension * setup.dimension()))),
        method(setup.text("method")) {
    const std::size_t fewest = fewest_to_fit(setup.dimension()),
                      advised = advised_points_per_dimension * setup.dimension();
    const std::string parameters = " for " + std::to_string(setup.dimension()) + " parameters";
    if (live_points <= fewest)
      throw OptionError("live_points", "live_points must be above " + std::to_string(fewest) + parameters);
    if (live_points < advised)
      setup.warn(std::to_string(live_points) + " live points are few" + parameters +
                 " and may bias ln Z; use at least " + std::to_string(advised));
    kit::allow_option(setup, "slice_steps", method != "ellipsoids", R"(with method = "auto" or "slice")");
  }
};

struct SinceRebuild {
  double log_volume = 0;
  std::uint64_t population = 0, calls = 0, accepted = 0;
};

struct Counts {
  std::uint64_t iterations = 0, by_ellipsoids = 0, by_slices = 0, plateaus = 0;
  std::uint64_t zeros = 0;  // prior draws of zero likelihood: the lowest plateau, which is only counted
};

class Nested {
 public:
  static void describe(SamplerDescription& about) {
    about.title("nested", "Nested sampling: the evidence, and posteriors with several modes");
    about.gives_evidence();
    about.integer("live_points", "The error of ln Z falls as the root of their number")
        .between(9, 1e7)
        .fallback(500);
    about.real("tolerance", "Stop when the live points could add less than this to ln Z")
        .above(0)
        .fallback(0.1);
    about.text("method", "How new points are found; auto takes whichever needs fewer evaluations")
        .one_of({"auto", "ellipsoids", "slice"})
        .fallback("auto");
    about.integer("slice_steps", "Slices for each new point; default: 3 per parameter, and at least 12")
        .at_least(1);
    about.real("enlargement", "Multiplies the ellipsoids' volume, after the bootstrap").above(0).fallback(1);
    about.real("efficiency", "The ellipsoids get at least the contour's expected volume over this")
        .above(0)
        .fallback(1);
    about.real("log_zero", "A log-likelihood at or below this counts as zero likelihood")
        .fallback(usual_log_zero);
    about.integer("max_iterations", "Give up after this many dead points; default: never").at_least(1);
    about.boolean("equal_weights", "Also write equally weighted draws to samples_equal.txt").fallback(false);
    kit::Sweep::describe(about, 64);
  }

  explicit Nested(SamplerSetup& setup)
      : settings_(setup),
        bound_(setup.space()),
        walkers_(setup.space(), settings_.slice_steps),
        results_(setup, settings_.live_points),
        threshold_(settings_.log_zero),
        batch_(setup.space().batch()),
        units_(setup.dimension()) {}

  void plan(Chain&, Plan& plan) {
    plan.set_round_steps(4);
    if (counts_.iterations == 0) return;
    const double done = -results_.evidence.log_volume();
    progress_ = std::max(progress_, done / (done + shrinkage_left()));
    plan.set_progress(progress_);
  }

  void step(Chain& chain) {
    if (!finished_ && !walkers_.walking() && bound_is_stale(chain)) rebuild(chain);
    if (!finished_) slicing_ ? walk(chain) : draw_from_bound(chain);
    if (finished_ && !peak_.advance(chain, bound_, live_.front())) chain.finish();
  }

  void report(Chain& chain, Report& report) {
    report.set("iterations", counts_.iterations);
    report.set("new_points.by_ellipsoids", counts_.by_ellipsoids);
    report.set("new_points.by_slices", counts_.by_slices);
    report.set("plateaus", counts_.plateaus);
    if (live_.empty()) return;
    remove_zeros();
    results_.close(chain, report, live_);
    if (!report.complete()) return;
    const bool gave_up = counts_.iterations >= settings_.max_iterations;
    if (!gave_up && results_.doubt_if_unresolved(chain)) return;
    if (!converged()) doubt_ending(chain);
  }

  void state(Archive& archive) {
    archive(live_, bound_, walkers_, peak_, results_, threshold_, since_rebuild_, counts_, progress_,
            slicing_, finished_);
  }

 private:
  bool first_level() const { return counts_.iterations == 0 && results_.evidence.log_volume() == 0; }

  bool bound_is_stale(const Chain& chain) const {
    if (first_level() || live_.size() < fewest_to_fit(chain.space().dimension())) return false;
    return !bound_.built() ||
           results_.evidence.log_volume() < since_rebuild_.log_volume - rebuild_shrinkage ||
           live_.size() > since_rebuild_.population * 3 / 2;
  }

  void rebuild(Chain& chain) {
    const double log_volume = results_.evidence.log_volume();
    const double log_volume_per_point = log_volume - std::log(settings_.efficiency * live_.size());
    const std::vector<Members> members =
        bound_.build(live_, log_volume_per_point, settings_.enlargement, chain.random());
    kit::WeightTally likelihoods;
    for (const LivePoint& point : live_) likelihoods.add(point.loglike);
    if (results_.evidence.log_evidence() > likelihoods.log_mean() + log_volume + 1)
      results_.modes.stop_dividing();
    results_.modes.regroup(chain, live_, bound_, members, threshold_);
    since_rebuild_ = {log_volume, live_.size()};
    slicing_ =
        settings_.method == "auto" ? ellipsoid_cost(chain) > walkers_.cost() : settings_.method == "slice";
  }

  /// The evaluations that a new point from the bound would take: its volume over the contour's.
  double ellipsoid_cost(Chain& chain) {
    constexpr int tries = 300;
    std::vector<double> unit(chain.space().dimension());
    double kept = 0;
    for (int i = 0; i < tries; ++i) kept += bound_.try_draw(chain.random(), unit);
    return (kept / tries + draw_cost) *
           std::exp(bound_.log_proposal_volume() - results_.evidence.log_volume());
  }

  // The bound stays valid as the threshold rises, so every point of a batch gets its turn.
  void draw_from_bound(Chain& chain) {
    std::vector<double> unit(chain.space().dimension());
    batch_.clear();
    units_.clear();
    for (std::size_t tries = 0;
         batch_.size() < settings_.batch && tries < max_tries_per_point * settings_.batch; ++tries) {
      if (!bound_.try_draw(chain.random(), unit)) continue;
      std::ranges::copy(unit, units_.add().begin());
      chain.space().from_unit(unit, batch_.add().x());
    }
    if (!batch_.empty()) chain.evaluate(batch_);
    if (live_.empty() && counts_.zeros >= settings_.live_points) look_below_log_zero(chain);
    for (std::size_t i = 0; i < batch_.size(); ++i)
      counts_.by_ellipsoids += offer(chain, units_[i], batch_[i]);

    since_rebuild_.calls += settings_.batch;
    const double patience =
        cost_overrun * walkers_.cost() * static_cast<double>(since_rebuild_.accepted + credited_points);
    slicing_ =
        settings_.method == "auto" && bound_.built() && static_cast<double>(since_rebuild_.calls) > patience;
  }

  /// Under a vast prior a smooth likelihood is below the usual log_zero almost everywhere. Unlike a module's
  /// mark for zero, it varies.
  void look_below_log_zero(Chain& chain) {
    if (threshold_ != usual_log_zero) return;
    std::set<double> levels;
    for (std::size_t i = 0; i < batch_.size(); ++i)
      if (batch_[i].finite()) levels.insert(batch_[i].loglike());
    if (2 * levels.size() <= batch_.size()) return;
    chain.note("ln L lies below log_zero and varies there, so those values are taken as they are");
    threshold_ = kit::log_of_zero;
    counts_.zeros = 0;
  }

  // Walkers are taken in their own order and not as they arrive, which would favour the places where
  // slices are quick.
  void walk(Chain& chain) {
    if (!walkers_.walking()) {
      const std::size_t most = (live_.size() + points_per_walker - 1) / points_per_walker;
      walkers_.start(live_, bound_, std::min(settings_.batch, most), chain.random());
    }
    if (!walkers_.advance(chain, bound_, threshold_)) return;
    std::vector<double> unit(chain.space().dimension());
    for (const SliceWalkers::Walker& walker : walkers_.collect()) {
      bound_.to_unit(walker.position, unit);
      counts_.by_slices += offer(chain, unit, walker.point);
    }
  }

  /// Takes a draw from the prior inside the contour or a wider one, and says whether it became a live point.
  bool offer(Chain& chain, Position unit, PointView point) {
    if (finished_) return false;
    const bool inside = point.loglike() > threshold_;
    if (inside) {
      insert(chain, unit, point);
    } else if (first_level()) {
      ++counts_.zeros;
    } else {
      return false;
    }
    while (!finished_ && remove_lowest(chain)) {
    }
    return inside;
  }

  void insert(Chain& chain, Position unit, PointView point) {
    const auto first_tie =
        std::ranges::lower_bound(live_, point.loglike(), std::greater(), &LivePoint::loglike);
    const auto past_ties =
        std::ranges::upper_bound(live_, point.loglike(), std::greater(), &LivePoint::loglike);
    if (!first_level()) {
      const double below = static_cast<double>(live_.end() - past_ties);
      const double among = chain.random().uniform() * static_cast<double>(past_ties - first_tie + 1);
      results_.ranks.add((below + among) / static_cast<double>(live_.size() + 1));
    }
    const std::uint32_t mode = results_.modes.classify(unit, live_, bound_);
    live_.insert(past_ties, LivePoint{point.loglike(), {unit.begin(), unit.end()}, point, mode});
    ++since_rebuild_.accepted;
  }

  /// Whether enough points lie above the region of zero likelihood to measure its volume and to bound the
  /// rest.
  bool zeros_are_measured(const Chain& chain) const {
    const std::size_t wanted = settings_.live_points, searched = counts_.zeros / wanted;
    if (live_.empty() && searched >= zeros_to_fail)
      throw std::runtime_error("the likelihood is zero, or below log_zero, at all of " +
                               std::to_string(counts_.zeros) +
                               " points from the prior. Check the pipeline, or narrow the priors");
    const std::size_t few = few_points_factor * fewest_to_fit(chain.space().dimension());
    return live_.size() >= wanted || (searched >= zeros_with_few && live_.size() >= few) ||
           searched >= zeros_with_any;
  }

  void remove_zeros() {
    if (!first_level() || counts_.zeros == 0) return;
    results_.evidence.remove(kit::log_of_zero, counts_.zeros, counts_.zeros + live_.size());
  }

  /// Removes all the points that share the lowest likelihood, if it is time to.
  bool remove_lowest(Chain& chain) {
    if (first_level() && counts_.zeros > 0) {
      if (!zeros_are_measured(chain)) return false;
      remove_zeros();
    }
    const std::size_t population = live_.size(), wanted = settings_.live_points;
    if (population < wanted) return false;
    const double level = live_.back().loglike;
    const std::size_t above =
        std::ranges::lower_bound(live_, level, std::greater(), &LivePoint::loglike) - live_.begin();
    // Few points above a wide plateau would measure its volume poorly, and none could mean that a peak was
    // missed: look further first.
    const std::size_t growth = counts_.iterations == 0 ? first_plateau_growth : plateau_growth;
    if (above < wanted / 2 && population < growth * wanted) return false;
    finished_ = above == 0;
    if (finished_) return false;

    const double log_weight = results_.evidence.remove(level, population - above, population);
    for (const LivePoint& dead : std::span(live_).subspan(above))
      results_.record(chain, dead, log_weight, std::span(live_).first(above));
    live_.resize(above);
    threshold_ = level;
    counts_.iterations += population - above;
    counts_.plateaus += population - above > 1;
    finished_ = gain_left() < settings_.tolerance || counts_.iterations >= settings_.max_iterations;
    return true;
  }

  /// What ln Z would gain if the rest of the volume were as likely as the best live point.
  double gain_left() const {
    const Evidence& evidence = results_.evidence;
    return log_add_exp(0, live_.front().loglike + evidence.log_volume() - evidence.log_evidence());
  }

  /// A flat top ends a run too, unless it is only the rounding of the unit cube.
  bool converged() const {
    if (gain_left() < settings_.tolerance) return true;
    if (live_.front().loglike != live_.back().loglike) return false;
    for (std::size_t j = 0; j < live_.front().unit.size(); ++j) {
      const auto [low, high] =
          std::ranges::minmax_element(live_, {}, [j](const LivePoint& p) { return p.unit[j]; });
      if (high->unit[j] - low->unit[j] < unit_cube_resolution * high->unit[j]) return false;
    }
    return true;
  }

  void doubt_ending(Chain& chain) const {
    if (counts_.iterations >= settings_.max_iterations)
      return chain.doubt("max_iterations was reached while ln Z could still rise by " +
                         kit::rounded(gain_left()));
    chain.doubt(
        "the live points ran into the limit of precision, so ln Z is too low: the likelihood is singular, or "
        "peaks very far out in a prior's tail");
  }

  /// For the progress line: the fall of ln X still to come, were the peak a normal one. Inside a contour
  /// `depth` below such a peak, X goes as depth^(d/2), which fixes how far the median point is above it.
  double shrinkage_left() const {
    const double half = 0.5 * static_cast<double>(live_.front().unit.size());
    const double depth =
        (live_[live_.size() / 2].loglike - live_.back().loglike) / (1 - std::pow(0.5, 1 / half));
    // Roughly the depth at which a run on a normal ends.
    const double last_depth = std::max(0.1 * half * half / (1 + 0.2 * half), 0.01);
    const double on_a_normal = std::max(half * std::log(depth / last_depth), 1.0);
    constexpr double max_exponent = 500, least = 1e-3;
    const double at_most =
        std::log(std::expm1(std::min(gain_left(), max_exponent)) / std::expm1(settings_.tolerance));
    return std::max(least, std::min(at_most, on_a_normal));
  }

  Settings settings_;
  LivePoints live_;
  Bound bound_;
  SliceWalkers walkers_;
  PeakSearch peak_;
  Results results_;
  double threshold_, progress_ = 0;
  SinceRebuild since_rebuild_;
  Counts counts_;
  bool slicing_ = false, finished_ = false;
  Batch batch_;  // these two last for a step
  PointSet units_;
};

}  // namespace
}  // namespace ergode::nested

ERGODE_SAMPLER(ergode::nested::Nested)
