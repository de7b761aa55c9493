// Independent draws from the prior, each evaluated.
#include <ergode/sampler.hpp>
#include <kit/weighted/log_sums.hpp>
#include <kit/weighted/resolution.hpp>
#include <kit/weighted/sweep.hpp>
#include <vector>

namespace ergode {
namespace {

class PriorDraws {
 public:
  static void describe(SamplerDescription& about) {
    about.title("prior", "Draws from the prior, to see what a pipeline predicts and where it fails");
    about.not_posterior();
    about.follows_stop_rule();
    about.allows_stochastic();
    about.integer("draws", "How many; default: stop.draws, or else stop.ess").at_least(1);
    kit::Sweep::describe(about);
  }

  explicit PriorDraws(SamplerSetup& setup)
      : sweep_(setup), unit_(setup.dimension()), option_(setup.integer("draws", 0)) {}

  void plan(Chain& chain, Plan& plan) {
    total_ = kit::draws_to_make(option_, chain, plan);
    kit::Sweep::show_progress(plan, sweep_.done(), total_);
  }

  void step(Chain& chain) {
    const auto place = [&](std::uint64_t, std::span<double> x) {
      for (double& u : unit_) u = chain.random().uniform();
      chain.space().from_unit(unit_, x);
    };
    const auto take = [&](std::uint64_t, PointView point) {
      chain.record_weighted(point, 0);
      likelihoods_.add(point.loglike());
      finite_ += point.finite();
    };
    if (sweep_.advance(chain, total_, place, take)) chain.finish();
  }

  void report(Chain& chain, Report& report) const {
    if (sweep_.done() == 0) return;
    check_resolution(chain);
    report.set("finite_share", static_cast<double>(finite_) / static_cast<double>(sweep_.done()));
    report.set("posterior_effective_size", likelihoods_.effective_size());
  }

  void state(Archive& archive) { archive(sweep_, total_, finite_, likelihoods_); }

 private:
  /// On evenly spaced quantiles, since the draws are not kept.
  static void check_resolution(Chain& chain) {
    constexpr std::size_t count = 200;
    const std::size_t dimension = chain.space().dimension();
    std::vector<double> x(dimension);
    std::vector<std::vector<double>> quantiles(dimension);
    for (std::size_t k = 0; k < count; ++k) {
      chain.space().from_unit(std::vector(dimension, (static_cast<double>(k) + 0.5) / count), x);
      for (std::size_t i = 0; i < dimension; ++i) quantiles[i].push_back(x[i]);
    }
    for (std::size_t i = 0; i < dimension; ++i)
      if (kit::doubt_if_piled(chain, i, quantiles[i])) return;
  }

  kit::Sweep sweep_;
  std::vector<double> unit_;
  std::uint64_t option_, total_ = 0, finite_ = 0;
  kit::WeightTally likelihoods_;
};

}  // namespace
}  // namespace ergode

ERGODE_SAMPLER(ergode::PriorDraws)
