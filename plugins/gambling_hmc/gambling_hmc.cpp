// One leapfrog step of random size on forward differences: Algorithm 7 of Ziegler (2019), "Current samplers
// and Hamiltonian Monte Carlo: notes for users of CosmoSIS".
#include <ergode/sampler.hpp>
#include <kit/hamiltonian/dual_averaging.hpp>
#include <kit/hamiltonian/leapfrog.hpp>
#include <kit/options.hpp>
#include <kit/walk/warmup.hpp>

namespace {

using namespace ergode;

/// A random walk learns the metric first, at one call a step. Then the mean step size is tuned.
class GamblingHmc {
 public:
  static void describe(SamplerDescription& about) {
    about.title("gambling_hmc", "HMC with one leapfrog step of random size, on finite differences");
    about.real("step_size", "The location of the step's distribution, in the metric's units; default: tuned")
        .above(0);
    about.real("step_spread", "Its scale, as a multiple of step_size").at_least(0).fallback(0.3);
    about.real("skew", "Its skew-normal shape: 0 for a normal, positive for more long steps").fallback(0);
    about.real("difference", "The step of the forward differences, in the metric's units")
        .above(0)
        .fallback(1e-4);
    about.text("metric", "The covariance that warm-up learns, or the parameters' own units")
        .one_of({"learnt", "unit"})
        .fallback("learnt");
  }

  explicit GamblingHmc(SamplerSetup& setup)
      : spread_(setup.real("step_spread")),
        skew_(setup.real("skew")),
        difference_(setup.real("difference")),
        tunes_step_(!setup.has("step_size")),
        learns_metric_(setup.text("metric") == "learnt"),
        current_(setup.start()),
        walk_(setup.space(), {.covariance = {setup.covariance().begin(), setup.covariance().end()}}),
        warmup_(walk_),
        start_(setup.dimension()),
        step_size_(setup.real("step_size", 1)),
        stencil_(setup.space().batch(setup.dimension() + 1)) {
    kit::allow_option(setup, "skew", skew_ == 0 || spread_ > 0, "with a 'step_spread' above 0");
  }

  void step(Chain& chain) {
    if (stage_ == Stage::walking) {
      walk_.step(chain, current_);
    } else {
      if (stage_ == Stage::walked) begin_hmc(chain);
      hmc_step(chain);
    }
    chain.record(current_);
  }

  static void plan(Chains<GamblingHmc> chains, Chain& chain, Plan& plan) {
    if (!plan.warming_up()) return;
    if (chains[0]->stage_ == Stage::walking) {
      chains[0]->warmup_.plan(kit::each(chains, &GamblingHmc::walk_), chain, plan);
      if (plan.warming_up()) return;
      for (GamblingHmc* one : chains) one->stage_ = Stage::walked;
      plan.return_to_warmup();
      return plan.set_round_steps(tuning_steps);
    }
    double log_step = 0;
    for (const GamblingHmc* one : chains) log_step += std::log(one->capped(one->adapter_.settled()));
    for (GamblingHmc* one : chains) {
      if (one->tunes_step_) one->step_size_ = std::exp(log_step / static_cast<double>(chains.size()));
      one->tally_ = {};
    }
    plan.end_warmup();
  }

  static void report(Chains<GamblingHmc> chains, Chain&, Report& report) {
    kit::Tally tally;
    for (const GamblingHmc* one : chains) tally += one->tally_;
    report.set("acceptance", tally.rate());
    report.set("step_size", chains[0]->step_size_);
  }

  void state(Archive& archive) {
    archive(stage_, current_, walk_, warmup_, metric_, start_, adapter_, step_size_, tally_);
  }

 private:
  enum class Stage { walking, walked, gambling };
  static constexpr std::uint64_t tuning_steps = 120;
  static constexpr double stiffness = 0.15;  // of the dual averaging
  /// A flat circle accepts every step, however long. In posterior widths, and in the parameters' units.
  static constexpr double max_whitened_step = 10, max_raw_step = 1e10;

  void begin_hmc(Chain& chain) {
    const std::size_t d = start_.position.size();
    std::vector<double> covariance(d * d);
    walk_.proposal().shape().add_square_to(covariance, 1);
    const std::vector<double> widths = walk_.proposal().shape().widths();
    metric_ = learns_metric_ ? kit::Metric::dense(covariance, d).value_or(kit::Metric(widths))
                             : kit::Metric(std::vector(d, 1.0));
    if (tunes_step_ && !learns_metric_) step_size_ = std::ranges::min(widths);
    // One step of HMC is a Langevin move.
    adapter_ = kit::DualAveraging(step_size_, kit::optimal_langevin_acceptance, stiffness);
    std::ranges::copy(current_.x(), start_.position.begin());
    differentiate(chain, start_);
    stage_ = Stage::gambling;
  }

  /// The force must depend on the position alone, but need not be right: the move is exact with any.
  bool differentiate(Chain& chain, kit::PhasePoint& phase) {
    const Space& space = chain.space();
    const std::size_t d = space.dimension();
    std::vector<double>& steps = phase.force;
    for (std::size_t i = 0; i < d; ++i) {
      const double x = phase.position[i], h = difference_ * metric_.diagonal(i);
      if (!space.periodic(i) && !(x >= space.lower()[i] && x <= space.upper()[i])) return false;
      steps[i] = space.periodic(i) || x + h < space.upper()[i] ? h : -h;
    }
    for (std::size_t k = 0; k <= d; ++k) std::ranges::copy(phase.position, stencil_[k].x().begin());
    for (std::size_t i = 0; i < d; ++i) stencil_[i + 1][i] += steps[i];
    chain.evaluate(stencil_);
    if (!stencil_[0].finite()) return false;
    std::ranges::copy(stencil_[0].x(), phase.position.begin());
    phase.log_density = stencil_[0].logpost();
    for (std::size_t i = 0; i < d; ++i)
      phase.force[i] =
          stencil_[i + 1].finite() ? (stencil_[i + 1].logpost() - phase.log_density) / steps[i] : 0;
    metric_.whiten_gradient(phase.force);
    return true;
  }

  double draw_step(Random& random) const {
    for (;;) {
      const double folded = std::abs(random.normal());
      const double deviate = (skew_ * folded + random.normal()) / std::hypot(1.0, skew_);
      if (const double ratio = 1 + spread_ * deviate; ratio > 0) return ratio * step_size_;
    }
  }

  void hmc_step(Chain& chain) {
    chain.random().fill_normal(start_.momentum);
    end_ = start_;
    const bool arrived = kit::leapfrog(end_, metric_, draw_step(chain.random()),
                                       [&](kit::PhasePoint& phase) { return differentiate(chain, phase); });
    const kit::Decision decision =
        kit::accept(chain.random(), arrived ? start_.energy() - end_.energy() : -HUGE_VAL);
    if (decision.accepted) {
      std::swap(start_, end_);
      current_.assign(stencil_[0]);
    }
    tally_.add(decision.accepted);
    if (!chain.warming_up() || !tunes_step_) return;
    adapter_.update(decision.probability);
    step_size_ = capped(adapter_.step_size());
  }

  double capped(double step_size) const {
    return std::min(step_size, learns_metric_ ? max_whitened_step : max_raw_step);
  }

  double spread_, skew_, difference_;
  bool tunes_step_, learns_metric_;

  Stage stage_ = Stage::walking;
  Point current_;
  kit::RandomWalk walk_;
  kit::WalkWarmup warmup_;
  kit::Metric metric_;
  kit::PhasePoint start_;  // keeps the current point's force, so that a step costs d + 1 calls
  kit::DualAveraging adapter_;
  double step_size_;
  kit::Tally tally_;

  kit::PhasePoint end_;  // work space
  Batch stencil_;
};

}  // namespace

ERGODE_SAMPLER(GamblingHmc)
