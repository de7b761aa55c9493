// Reweights a finished chain to this pipeline's posterior.
#include <ergode/math.hpp>
#include <ergode/sampler.hpp>
#include <kit/log_sums.hpp>
#include <kit/point_files.hpp>
#include <kit/sweep.hpp>

#include "old_chain.hpp"
#include "tail_shape.hpp"

namespace ergode::importance {
namespace {

constexpr double heavy_tail = 0.7;
constexpr double small_share = 0.05;  // of the old effective size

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
    const double shape = tail_shape(log_weights_);
    report.set("effective_size", size);
    report.set("old_effective_size", old_size);
    report.set("added_likelihood", add_);
    for (const OldChain::LiftedLimit& limit : old_.lifted_limits) check_limit(chain, limit);
    report.set("pareto_k", shape);
    if (add_ || old_.new_parameters.empty())
      report.set("log_evidence_ratio", after_.log_sum() - before_.log_sum());

    const std::string sizes =
        "the effective size fell from " + kit::rounded(old_size, 4) + " to " + kit::rounded(size, 4);
    const std::string advice = ". The chain does not cover the new posterior well: sample it afresh";
    if (shape > heavy_tail) {
      chain.warn("the importance weights have a heavy tail (Pareto k = " + kit::rounded(shape, 2) + ") and " +
                 sizes + advice);
    } else if (size < small_share * old_size) {
      chain.warn("a few importance weights dominate: " + sizes + advice);
    }
  }

  void state(Archive& archive) { archive(sweep_, before_, after_, log_weights_); }

 private:
  std::span<const double> old_values(std::uint64_t run, std::size_t dimension) const {
    return {&old_.values[old_.runs[run] * dimension], dimension};
  }

  /// The weights cannot show what lies where the old prior was zero.
  void check_limit(Chain& chain, const OldChain::LiftedLimit& limit) const {
    double mean = 0, mean_square = 0;  // of the distance from the limit
    for (std::size_t run = 0; run < log_weights_.size(); ++run) {
      const double weight = std::exp(log_weights_[run] - after_.log_sum());
      const double distance = old_values(run, chain.space().dimension())[limit.parameter] - limit.value;
      mean += weight * distance;
      mean_square += weight * distance * distance;
    }
    if (mean * mean > 9 * (mean_square - mean * mean)) return;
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

    double log_before = kit::log_of_zero, log_after = kit::log_of_zero;
    for (std::size_t i = old_.runs[run]; i < old_.runs[run + 1]; ++i) {
      const OldChain::Row& row = old_.rows[i];
      const double log_ratio = add_ ? point.loglike() : logpost - row.log_density;
      chain.record_weighted(point, row.log_weight + log_ratio,
                            {std::exp(row.log_weight), row.log_density, log_ratio});
      log_before = log_add_exp(log_before, row.log_weight);
      log_after = log_add_exp(log_after, row.log_weight + log_ratio);
    }
    before_.add(log_before);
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
