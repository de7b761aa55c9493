// Reweights a finished chain to this pipeline's posterior. The weights are judged by Kish's (1965) effective
// size, and by the Pareto k of Vehtari, Simpson, Gelman, Yao and Gabry (2024).
#include <ergode/math.hpp>
#include <ergode/sampler.hpp>
#include <kit/linalg/running_moments.hpp>
#include <kit/weighted/log_sums.hpp>
#include <kit/weighted/point_files.hpp>
#include <kit/weighted/sweep.hpp>

#include "old_chain.hpp"
#include "tail_shape.hpp"

namespace ergode::importance {
namespace {

// A chain lacks the points that would show a tail in full, so its Pareto k comes out low. The second is
// therefore enough if little of the chain is left.
constexpr double heavy_tail = 0.7, suspect_tail = 1.0 / 3;
// A normal's weights lose their variance when it widens by the root of 2. Bounded ones, of k < 0, never do.
constexpr double suspect_widening = 1.35;
constexpr double small_share = 0.05;  // of the old effective size
// In independent draws. At the first a mean is uncertain by a tenth of its standard deviation.
constexpr double least_ess = 100, advised_ess = 400;
// In standard deviations: a lifted limit that is further from the mean hid little.
constexpr double harmless_limit = 3;

class Importance {
 public:
  static void describe(SamplerDescription& about) {
    about.title("importance", "Reweights a finished chain to a changed pipeline");
    about.allows_stochastic();
    kit::describe_point_files(about, "The chain: an output folder, or chain files of Ergode or CosmoSIS");
    about.boolean("add", "The pipeline's likelihood multiplies the chain's posterior and does not replace it")
        .fallback(false);
    kit::Sweep::describe(about);
  }

  explicit Importance(SamplerSetup& setup) : add_(setup.boolean("add")), old_(setup, !add_), sweep_(setup) {
    for (const char* name : {"old_weight", "old_logpost", "log_weight"}) setup.add_statistic(name);
  }

  void plan(Chain&, Plan& plan) const {
    kit::Sweep::show_progress(plan, sweep_.done(), old_.runs.size() - 1);
  }

  void step(Chain& chain) {
    const auto place = [&](std::uint64_t run, std::span<double> x) { place_point(chain, run, x); };
    const auto take = [&](std::uint64_t run, PointView point) { take_point(chain, run, point); };
    if (sweep_.advance(chain, old_.runs.size() - 1, place, take)) chain.finish();
  }

  void report(Chain& chain, Report& report) const {
    if (log_weights_.empty()) return;
    const double size = after_.effective_size(), old_size = before_.effective_size();
    if (size == 0) return chain.doubt("the new posterior is zero at every point of the chain");
    for (const std::string& doubt : old_.doubts) chain.doubt(doubt);
    report.set("effective_size", size);
    report.set("old_effective_size", old_size);
    report.set("added_likelihood", add_);
    for (const OldChain::LiftedLimit& limit : old_.lifted_limits) check_limit(chain, limit);
    if (add_ || old_.new_parameters.empty())
      report.set("log_evidence_ratio", after_.log_sum() - before_.log_sum());
    judge_weights(chain, report);
  }

  void state(Archive& archive) {
    archive(sweep_, before_, after_, log_weights_);
    if (archive.restoring()) require_same_rows();
  }

 private:
  /// The files are fingerprinted, but a release may mend which of their rows count.
  void require_same_rows() const {
    kit::WeightTally read;
    for (std::size_t run = 0; run < std::min(log_weights_.size(), old_.runs.size() - 1); ++run)
      read.add(old_.log_weight(run));
    if (read.count() != before_.count() || std::abs(read.log_sum() - before_.log_sum()) > 1e-9)
      throw std::runtime_error("its checkpoint counted other rows of the chain. --overwrite starts again");
  }

  /// A Markov chain's repeats are no part of the ratio of the densities, and would pass for a tail.
  double pareto_k() const {
    std::vector<double> log_ratios = log_weights_;
    for (std::size_t run = 0; old_.markov && run < log_ratios.size(); ++run)
      log_ratios[run] -= old_.log_weight(run);
    return tail_shape(std::move(log_ratios));
  }

  void judge_weights(Chain& chain, Report& report) const {
    const double size = after_.effective_size(), old_size = before_.effective_size(), shape = pareto_k();
    const double ess = size * std::fmin(1, old_.ess / old_size);
    report.set("pareto_k", shape);
    report.set("independent_draws", ess);
    if (!report.complete()) return;

    const std::string sizes =
        "the effective size went from " + kit::rounded(old_size, 4) + " to " + kit::rounded(size, 4);
    const std::string advice = ". The chain does not cover the new posterior well: sample it afresh";
    if (shape > heavy_tail) {
      chain.doubt("the importance weights have a heavy tail (Pareto k = " + kit::rounded(shape, 2) +
                  ") and " + sizes + advice);
    } else if (const auto wider = shape > 0 ? widened_parameter(chain.space()) : std::nullopt) {
      chain.doubt("the importance weights have a tail (Pareto k = " + kit::rounded(shape, 2) + ") and make " +
                  chain.space().name(*wider) + " much wider" + advice);
    } else if (size < small_share * old_size) {
      chain.warn("a few importance weights dominate: " + sizes + advice);
    }
    if (ess >= advised_ess) return;
    const std::string message = "the reweighted chain has an ESS of only " + kit::rounded(ess) + ", where " +
                                kit::rounded(advised_ess) +
                                " is wanted. Reweight a longer chain, or sample afresh";
    const bool unreliable = ess < least_ess || suspect_tail < shape;
    unreliable ? chain.doubt(message) : chain.warn(message);
  }

  std::span<const double> old_values(std::uint64_t run, std::size_t dimension) const {
    return {&old_.values[old_.runs[run] * dimension], dimension};
  }

  /// The parameters' moments, under weights that `log_weight(run)` gives.
  kit::RunningMoments moments(const Space& space, auto&& log_weight) const {
    kit::RunningMoments found(space.dimension());
    for (std::size_t run = 0; run < log_weights_.size(); ++run)
      found.add(old_values(run, space.dimension()), std::exp(log_weight(run)));
    return found;
  }
  kit::RunningMoments new_moments(const Space& space) const {
    return moments(space,
                   [&, total = after_.log_sum()](std::size_t run) { return log_weights_[run] - total; });
  }
  static double sd(const kit::RunningMoments& moments, std::size_t i) {
    return std::sqrt(moments.scatter(i, i) / moments.count());
  }

  std::optional<std::size_t> widened_parameter(const Space& space) const {
    const auto old_share = [&, total = before_.log_sum()](std::size_t run) {
      return old_.log_weight(run) - total;
    };
    const kit::RunningMoments before = moments(space, old_share), after = new_moments(space);
    for (std::size_t i = 0; i < space.dimension(); ++i)
      if (sd(after, i) > suspect_widening * sd(before, i)) return i;
    return std::nullopt;
  }

  /// The weights cannot show what lies where the old prior was zero.
  void check_limit(Chain& chain, const OldChain::LiftedLimit& limit) const {
    const kit::RunningMoments after = new_moments(chain.space());
    if (std::abs(after.mean(limit.parameter) - limit.value) > harmless_limit * sd(after, limit.parameter))
      return;
    chain.doubt(
        "the old prior of " + chain.space().name(limit.parameter) + " ended at " +
        kit::rounded(limit.value, 6) +
        ", within 3 standard deviations of the mean, and the new one goes on. The chain has no points "
        "there: keep the old limit, or sample afresh");
  }

  void place_point(Chain& chain, std::uint64_t run, std::span<double> x) const {
    std::ranges::copy(old_values(run, x.size()), x.begin());
    if (old_.new_parameters.empty()) return;
    std::vector<double> unit(x.size()), drawn(x.size());
    for (double& u : unit) u = chain.random().uniform();
    chain.space().from_unit(unit, drawn);
    for (const std::size_t i : old_.new_parameters) x[i] = drawn[i];
  }

  void take_point(Chain& chain, std::uint64_t run, PointView point) {
    // A new parameter was drawn from its prior, which therefore cancels: take it at one fixed value.
    std::vector<double> x(point.x().begin(), point.x().end());
    for (const std::size_t i : old_.new_parameters) x[i] = old_values(run, x.size())[i];
    const double logpost = point.loglike() + chain.space().log_prior(x);

    double log_after = kit::log_of_zero;
    for (std::size_t i = old_.runs[run]; i < old_.runs[run + 1]; ++i) {
      const OldChain::Row& row = old_.rows[i];
      const double log_ratio = add_ ? point.loglike() : logpost - row.log_density;
      chain.record_weighted(point, row.log_weight + log_ratio,
                            {std::exp(row.log_weight), row.log_density, log_ratio});
      log_after = log_add_exp(log_after, row.log_weight + log_ratio);
    }
    before_.add(old_.log_weight(run));
    after_.add(log_after);
    log_weights_.push_back(log_after);
  }

  bool add_;
  OldChain old_;
  kit::Sweep sweep_;
  kit::WeightTally before_, after_;  // these count a run of repeated rows as one
  std::vector<double> log_weights_;
};

}  // namespace
}  // namespace ergode::importance

ERGODE_SAMPLER(ergode::importance::Importance)
