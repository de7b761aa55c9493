// Hamiltonian Monte Carlo on a surrogate regressed from the likelihood's values, corrected by the likelihood
// itself. This file holds the stages and the decisions between them; docs/samplers/gradient-free.md explains.
//
// HMC on a Gaussian-process surrogate follows Rasmussen (2003), "Gaussian processes to speed up hybrid Monte
// Carlo for expensive Bayesian integrals", Bayesian Statistics 7, 651-659. The accept step is that of delayed
// acceptance, also called the surrogate transition method, with a whole HMC chain as its first stage: see
// Christen and Fox (2005), "Markov chain Monte Carlo using an approximation", Journal of Computational and
// Graphical Statistics 14(4), 795-810. The mode search uses Preuss (2010), "Niching the CMA-ES via
// nearest-better clustering", GECCO Companion, 1711-1718. The evidence comes from the bridge sampling of
// Meng and Wong (1996), Statistica Sinica 6, 831-860.
#include <ergode/sampler.hpp>
#include <kit/options.hpp>
#include <kit/surrogate/modes/mode_coverage.hpp>
#include <kit/text.hpp>

#include "active_learning.hpp"
#include "evidence.hpp"
#include "schedule.hpp"
#include "walkers.hpp"

namespace ergode::surrogate {
namespace {

std::int64_t default_restart_calls(std::int64_t dimension) {
  return std::min<std::int64_t>(restart_calls_base + restart_calls_per_dimension * dimension,
                                max_default_restart_calls);
}

MoveProbabilities move_probabilities_for(double cost) {
  if (cost < good_cost) return good_model_moves;
  return cost < poor_cost ? fair_model_moves : poor_model_moves;
}

class SurrogateHmc {
 public:
  static void describe(SamplerDescription& about) {
    about.title("surrogate_hmc",
                "Exact HMC on a learnt model: the fewest calls of a likelihood without gradients");
    about.population();
    about.gives_evidence();
    about.state_version(3);
    about.integer("batch", "Training points evaluated at once; default: 16, or run.chains if that is more")
        .between(4, 4096);
    about
        .integer("max_training", "Calls that warm-up may spend on improving the model; default: by dimension")
        .at_least(0);
    about
        .integer("restarts", "Climbs from across the prior that look for other modes; 0 keeps near the start")
        .at_least(0)
        .fallback(2);
    about
        .integer("restart_calls",
                 "More restarts follow until all have taken this many calls; default: by dimension")
        .at_least(0);
  }

  explicit SurrogateHmc(SamplerSetup& setup)
      : dimension_(static_cast<std::int64_t>(setup.dimension())),
        chains_(setup.chain_count()),
        batch_(setup.integer("batch", std::max<std::int64_t>(min_default_batch, chains_))),
        max_training_(
            setup.integer("max_training", training_calls_base + training_calls_per_dimension * dimension_)),
        search_{setup.integer("restarts"), setup.integer("restart_calls", default_restart_calls(dimension_))},
        covariance_(setup.covariance().begin(), setup.covariance().end()),
        surrogate_(setup.space()),
        previous_fit_{SurrogatePosterior(setup.space())},
        walkers_(std::vector(chains_, setup.best().value_or(setup.start())), {}),
        evidence_(setup.space()) {
    kit::allow_option(setup, "restart_calls", search_.restarts > 0, "with 'restarts' above 0");
    setup.set_walkers(chains_);
  }

  void step(Chain& chain) {
    if (stage_ >= Stage::burn_in) return move_walkers(chain);
    if (stage_ == Stage::starting) {
      start(chain);
    } else if (stage_ == Stage::mode_search) {
      search_modes(chain);
    } else if (stage_ == Stage::initial_design) {
      extend_design(chain);
    } else {
      active_learning_.step(chain, surrogate_, training_set_);
    }
    walkers_.record(chain);
  }

  void plan(Chain& chain, Plan& plan) {
    if (stage_ == Stage::active_learning && active_learning_.round_size() >= round_size())
      end_round(chain, plan);
    if (stage_ == Stage::burn_in && training_set_.calls() >= next_review_) end_burn_in(chain, plan);
    if (stage_ == Stage::sampling) monitor(chain, plan);
    if (stage_ == Stage::fallback) {
      if (plan.warming_up()) walkers_.plan_metropolis(chain, plan);
      if (plan.warming_up()) warmup_calls_ = training_set_.calls();
      return;
    }
    if (plan.warming_up()) {
      warmup_calls_ = training_set_.calls();
      plan.set_round_steps(1);
    } else if (reviews_ < max_reviews) {
      plan.set_round_steps(std::min<std::uint64_t>(plan.round_steps(), max_round_steps));
    }
  }

  void report(Chain& chain, Report& report) {
    const MoveStatistics& statistics =
        walkers_.statistics().total().tried > min_reported_moves ? walkers_.statistics() : last_statistics_;
    report.set("fell_back", stage_ == Stage::fallback);
    report.set("climbing_calls", mode_search_calls_);
    report.set("warmup_calls", warmup_calls_);
    if (stage_ < Stage::sampling) return;
    const std::optional<MissedMode> missed_mode = tell_of_missed_mode(chain);
    if (report.complete() && chain.is_last_stage()) report_evidence(chain, report, missed_mode);
    report.set("acceptance", statistics.total().rate());
    if (!surrogate_.ready()) return;
    report.set("model.acceptance", statistics.tallies[long_hmc].rate());
    report.set("model.residual", Residuals::of(statistics.residuals).robust_sd);
    const double underrated = walkers_.statistics().underrated_share();
    report.set("model.underrated_share", underrated);
    report.set("model.training_points", trained_on_);
    report.set("model.walls", static_cast<std::int64_t>(surrogate_.model().constraint_count()));
    report.set("model.trajectories", surrogate_.trajectories());
    if (stage_ == Stage::sampling && underrated > max_underrated)
      chain.doubt("about " + kit::rounded(100 * underrated, 2) +
                  "% of the posterior lies where the surrogate badly underrates it, so tails may be missing; "
                  "resume with a larger stop.ess, or compare with metropolis");
  }

  void state(Archive& archive) {
    archive(stage_, training_set_, mode_search_, design_, surrogate_, previous_fit_, active_learning_,
            validation_, walkers_, last_statistics_, trained_on_, next_review_, mode_search_calls_,
            warmup_calls_, reviews_, returns_);
    if (archive.version() >= 2) archive(coverage_);
    if (archive.version() >= 3) archive(evidence_);
  }

 private:
  enum class Stage { starting, mode_search, initial_design, active_learning, burn_in, sampling, fallback };

  /// The model before the last refit, and how it did. An acceptance of 0 means that there is none.
  struct PreviousFit {
    SurrogatePosterior surrogate;
    double acceptance = 0;
    Residuals residuals;
    void state(Archive& archive) { archive(surrogate, acceptance, residuals); }
  };

  void move_walkers(Chain& chain) {
    walkers_.step(chain, surrogate_, training_set_);
    if (chain.warming_up()) {
      coverage_ = {};
      evidence_.clear();
      return;
    }
    if (stage_ == Stage::sampling) evidence_.add(walkers_.long_moves());
    const bool had_enough = has_enough_draws();
    coverage_.add(walkers_.points());
    if (!has_enough_draws() || dimension_ > std::int64_t{max_dimensions}) return;
    if (!had_enough) {
      const MatrixXd covariance = coverage_.covariance(chain.space());
      mode_search_.set_sampled_mode(chain.space(), coverage_.highest(),
                                    {covariance.data(), std::size_t(covariance.size())}, search_);
    }
    mode_search_.search_while_sampling(chain, training_set_);
  }

  /// Whether the draws suffice for a rough covariance.
  bool has_enough_draws() const {
    const std::int64_t steps =
        stage_ == Stage::fallback ? walk_steps_per_dimension * dimension_ : hmc_steps_per_draw;
    return std::cmp_greater_equal(coverage_.count(),
                                  (coverage_draws_base + coverage_draws_per_dimension * dimension_) * steps);
  }

  std::optional<MissedMode> tell_of_missed_mode(Chain& chain) {
    auto missed = coverage_.missed_mode(chain, mode_search_.modes(), surrogate_, validation_.residuals);
    if (!missed) return missed;
    const std::string text = "the chains have missed a part of the posterior near " +
                             coverage_.describe_location(chain.space(), missed->location) +
                             ", so it may have separate modes; use nested or tempering";
    missed->spoils_results ? chain.doubt(text) : chain.warn(text);
    return missed;
  }

  EvidenceEstimator::Estimate estimate_evidence(Chain& chain,
                                                const std::optional<MissedMode>& missed_mode) const {
    if (missed_mode && missed_mode->spoils_results)
      return {{}, "the chains have missed a part of the posterior"};
    if (stage_ == Stage::fallback) return {{}, "the sampler fell back to Metropolis"};
    if (walkers_.statistics().underrated_share() > max_underrated)
      return {{}, "the surrogate badly underrates a part of the posterior"};
    return evidence_.estimate(chain, surrogate_, active_learning_.unweighted_draws());
  }

  void report_evidence(Chain& chain, Report& report, const std::optional<MissedMode>& missed_mode) const {
    const auto [log_evidence, why_none] = estimate_evidence(chain, missed_mode);
    if (why_none.empty())
      return report.evidence(log_evidence.value,
                             std::hypot(log_evidence.error, missed_mode ? missed_mode->mass : 0));
    report.set("why_no_evidence", why_none);
  }

  void start(Chain& chain) {
    if (dimension_ > std::int64_t{max_dimensions}) {
      Batch others = chain.space().batch(chains_ - 1);
      if (!others.empty()) chain.find_starts(others);
      for (std::size_t k = 0; k < others.size(); ++k) walkers_.place(k + 1, others[k]);
      return fall_back(
          chain, "it can neither climb nor fit more than " + std::to_string(max_dimensions) + " parameters");
    }
    mode_search_ = ModeSearch(chain, walkers_.points()[0], chains_, covariance_, search_);
    stage_ = Stage::mode_search;
  }

  void search_modes(Chain& chain) {
    if (!mode_search_.step(chain, training_set_)) return;
    mode_search_calls_ = training_set_.calls();
    walkers_ = Walkers(std::vector(chains_, mode_search_.best().mode()), {});
    stage_ = Stage::initial_design;
  }

  void extend_design(Chain& chain) {
    const Batch points = mode_search_.best().sample_design(chain, training_set_, batch_);
    for (std::size_t k = 0; k < points.size(); ++k)
      if (points[k].finite()) design_.emplace_back(points[k]);
    const Index terms = quadratic_terms(dimension_);
    const Index needed = terms + terms / spare_design_divisor + spare_design_points;
    if (std::ssize(design_) < needed) {
      if (training_calls() > max_training_) fall_back(chain, "warm-up found too few points to fit");
      return;
    }
    // The better half, for the design may have been too wide.
    std::ranges::stable_sort(design_, std::greater{}, &Point::logpost);
    design_.resize(
        std::max<std::size_t>(design_.size() / 2, kept_design_per_dimension * dimension_ + kept_design_base));
    std::vector<Draw> draws;
    for (const Point& point : design_) draws.push_back({as_vector(point.x()), point.logpost()});
    std::vector<Point> training_chains;
    for (std::int64_t k = 0; k < batch_; ++k)
      training_chains.push_back(design_[chain.random().below(draws.size())]);
    design_.clear();
    active_learning_ = ActiveLearning(training_chains);
    stage_ = Stage::active_learning;
    fit(chain, draws);
  }

  void fit(Chain& chain, const std::vector<Draw>& draws) {
    trained_on_ = training_set_.size();
    if (!surrogate_.fit(training_set_.observations(), draws, chain))
      fall_back(chain, "warm-up found too few points to fit");
  }

  /// The walkers may have moved too little to show the posterior's shape, so the training chains' draws join
  /// theirs.
  void refit(Chain& chain) {
    std::vector<Draw> draws = active_learning_.unweighted_draws();
    draws.insert(draws.end(), walkers_.draws().begin(), walkers_.draws().end());
    fit(chain, draws);
  }

  std::int64_t training_calls() const { return training_set_.calls() - mode_search_calls_; }
  std::int64_t round_size() const {
    return std::max(round_calls_base + round_calls_per_dimension * dimension_,
                    trained_on_ / round_calls_divisor);
  }

  /// Sampling goes on training the model, so warm-up ends as soon as the calls that a better model could save
  /// are few beside those already spent.
  void end_round(Chain& chain, const Plan& plan) {
    validation_ = active_learning_.validation(surrogate_);
    const double draws = plan.wanted_draws() > 0 ? static_cast<double>(plan.wanted_draws() * chains_)
                                                 : draws_per_ess * plan.wanted_ess();
    const double saving_per_draw = achievable_saving * (validation_.cost - best_cost);
    const bool good =
        validation_.complete && static_cast<double>(training_set_.calls()) > saving_per_draw * draws;
    // The inverse of the estimate of the cost in `review`.
    const double expected_acceptance = validation_.complete ? std::sqrt(2 / (validation_.cost + 1)) : 0;
    previous_fit_ = {surrogate_, expected_acceptance, validation_.residuals};
    fit(chain, active_learning_.end_round());
    if (stage_ == Stage::fallback || (!good && training_calls() < max_training_)) return;

    walkers_ =
        Walkers(active_learning_.typical(chains_, surrogate_), move_probabilities_for(validation_.cost));
    walkers_.expect(validation_.residuals);
    const double steps =
        validation_.cost < poor_cost
            ? burn_in_steps_base + burn_in_autocorrelation_times * validation_.cost
            : poor_burn_in_steps_base + poor_burn_in_steps_per_dimension * static_cast<double>(dimension_);
    next_review_ = training_set_.calls() + static_cast<std::int64_t>(steps * static_cast<double>(chains_));
    stage_ = Stage::burn_in;
  }

  void end_burn_in(Chain& chain, Plan& plan) {
    if (validation_.cost >= poor_cost && !beats_random_walk()) return fall_back(chain, poor_model());
    walkers_.begin_period();
    next_review_ =
        training_set_.calls() +
        std::max<std::int64_t>(training_set_.calls() / review_interval_divisor, min_calls_to_first_review);
    stage_ = Stage::sampling;
    plan.end_warmup();
  }

  /// A refit can raise a false peak where it has no points, and the calls that go there spoil the next.
  void undo_bad_refit() {
    const kit::Tally& tally = walkers_.statistics().tallies[long_hmc];
    const auto tried = static_cast<double>(tally.tried);
    if (tried < min_moves_to_judge_refit) return;
    const double upper_limit = tally.rate() + 1 / std::sqrt(tried);  // at least two standard errors up
    if (upper_limit >= min_acceptance_ratio * previous_fit_.acceptance) return;
    evidence_.discard_period();
    surrogate_ = previous_fit_.surrogate;
    previous_fit_.acceptance = 0;
    walkers_.expect(previous_fit_.residuals);
    walkers_.begin_period();
  }

  void monitor(Chain& chain, Plan& plan) {
    undo_bad_refit();
    const std::optional<Point> outlier = walkers_.take_outlier();
    if (outlier && returns_ < max_returns && !training_set_.full()) {
      ++returns_;
      chain.note("the surrogate badly underrated a point; back to warm-up to learn that region");
      active_learning_.restart_chain_at(*outlier);
      stage_ = Stage::active_learning;
      refit(chain);
    } else if (reviews_ < max_reviews &&
               (training_set_.calls() >= next_review_ || walkers_.stuck_on_false_peak())) {
      review(chain);
    }
    if (stage_ != Stage::sampling) plan.return_to_warmup();
  }

  /// At ever longer intervals: refits the model to the calls that sampling has made, and weighs the moves.
  void review(Chain& chain) {
    ++reviews_;
    next_review_ = training_set_.calls() + training_set_.calls() / review_interval_divisor;
    last_statistics_ = walkers_.statistics();
    const double acceptance = last_statistics_.tallies[long_hmc].rate();
    const Residuals residuals = Residuals::of(last_statistics_.residuals);
    if (acceptance < poor_acceptance && !beats_random_walk()) return fall_back(chain, poor_model());
    if (last_statistics_.underrated_share() > max_underrated)
      return fall_back(chain, "the surrogate keeps underrating parts of the posterior");
    const double cost = 2 / (acceptance * acceptance + acceptance_regulariser) - 1;
    walkers_.set_move_probabilities(move_probabilities_for(cost));
    walkers_.expect(residuals);
    const bool flawed = walkers_.stuck_on_false_peak() || acceptance < refit_acceptance ||
                        residuals.robust_sd > refit_residual_sd ||
                        last_statistics_.worst_residual > refit_worst_residual;
    if (flawed && !training_set_.full()) {
      previous_fit_ = {surrogate_, acceptance, residuals};
      evidence_.end_period(surrogate_);
      refit_while_sampling(chain);
    }
    walkers_.begin_period();
  }

  /// A model that had seen where the chains stand would favour leaving there, so it is not shown.
  void refit_while_sampling(Chain& chain) {
    std::vector<Observation>& seen = training_set_.observations();
    const auto occupied = std::stable_partition(seen.begin(), seen.end(), [&](const Observation& one) {
      return std::ranges::none_of(walkers_.points(),
                                  [&](const Point& at) { return std::ranges::equal(one.x, at.x()); });
    });
    const std::vector<Observation> withheld(occupied, seen.end());
    seen.erase(occupied, seen.end());
    refit(chain);
    seen.insert(seen.end(), withheld.begin(), withheld.end());
  }

  /// Whether moves on the model go further per call than a tuned random walk would. This one is not tuned.
  bool beats_random_walk() const {
    const MoveStatistics& statistics = walkers_.statistics();
    return std::max(statistics.mean_squared_jump(long_hmc), statistics.mean_squared_jump(short_hmc)) >
           untuned_walk_handicap * statistics.mean_squared_jump(random_walk);
  }

  std::string poor_model() const {
    return "the surrogate could not learn this likelihood (its log is off by about " +
           kit::rounded(validation_.residuals.robust_sd, 2) + ")";
  }

  void fall_back(Chain& chain, const std::string& reason) {
    chain.warn(reason + ", so surrogate_hmc falls back to adaptive Metropolis, which needs many more calls");
    // With a walker on each mode, R-hat tells whether Metropolis passes between them.
    const std::vector<Point> secondary_modes = mode_search_.secondary_modes();
    for (std::size_t k = 1; k < chains_ && k <= secondary_modes.size(); ++k)
      walkers_.place(k, secondary_modes[k - 1]);
    walkers_.adopt_metropolis(chain.space());
    walkers_.set_move_probabilities(surrogate_.ready() ? fallback_moves : random_walk_only);
    walkers_.begin_period();
    stage_ = Stage::fallback;
  }

  std::int64_t dimension_;
  std::size_t chains_;
  std::int64_t batch_, max_training_;
  ModeSearch::Budget search_;
  std::vector<double> covariance_;  // from an earlier stage

  Stage stage_ = Stage::starting;
  TrainingSet training_set_;
  ModeSearch mode_search_;
  std::vector<Point> design_;
  SurrogatePosterior surrogate_;
  PreviousFit previous_fit_;
  ActiveLearning active_learning_;
  Validation validation_;
  Walkers walkers_;
  ModeCoverage coverage_;
  EvidenceEstimator evidence_;
  MoveStatistics last_statistics_;
  std::int64_t trained_on_ = 0, next_review_ = 0, mode_search_calls_ = 0, warmup_calls_ = 0;
  int reviews_ = 0, returns_ = 0;
};

}  // namespace
}  // namespace ergode::surrogate

using ergode::surrogate::SurrogateHmc;
ERGODE_SAMPLER(SurrogateHmc)
