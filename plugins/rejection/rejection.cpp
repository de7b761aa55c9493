// Exact, independent posterior draws: propose from an envelope, and accept by the posterior's ratio to it.
#include <ergode/math.hpp>
#include <ergode/sampler.hpp>
#include <kit/linalg/running_moments.hpp>
#include <kit/weighted/resolution.hpp>
#include <kit/weighted/sweep.hpp>
#include <optional>

#include "pilot.hpp"

namespace ergode::rejection {
namespace {

constexpr double bound_margin = 0.05;  // above the highest ln ratio found
constexpr double most_growth_for_tails = 16;
/// The run is judged once it has spent `max_proposals` over the divisor, and so many more. It is given up if
/// it seems to need this many times `max_proposals`.
constexpr std::uint64_t judging_divisor = 1000, min_proposals_to_judge = 1000;
constexpr double hopeless_factor = 10;

class Rejection {
 public:
  static void describe(SamplerDescription& about) {
    about.title("rejection", "Exact independent draws for a few parameters, to check other samplers");
    about.gives_evidence();
    about.follows_stop_rule();
    about.integer("draws", "How many; default: stop.draws, or else stop.ess, and more for a long tail")
        .at_least(1);
    about.text("envelope", "Propose from independent betas fitted to the posterior, or from the prior")
        .one_of({"beta", "prior"})
        .fallback("beta");
    about.real("log_bound",
               "At least ln(likelihood x prior / envelope) everywhere; default: found by a search");
    about.integer("max_proposals", "A run that would need more than this fails")
        .at_least(1)
        .fallback(1'000'000'000);
    kit::Sweep::describe(about);
  }

  explicit Rejection(SamplerSetup& setup)
      : sweep_(setup),
        given_bound_(setup.has("log_bound")),
        pilot_(setup.dimension(), setup.text("envelope") == "beta", !given_bound_),
        log_bound_(setup.real("log_bound", 0)),
        option_(setup.integer("draws", 0)),
        max_proposals_(setup.integer("max_proposals")),
        batch_(setup.integer("batch")),
        units_(batch_, std::vector<double>(setup.dimension())) {}

  void plan(Chain& chain, Plan& plan) {
    wanted_ = kit::draws_to_make(option_, chain, plan);
    if (option_ == 0 && plan.wanted_draws() == 0)
      wanted_ = static_cast<std::uint64_t>(static_cast<double>(wanted_) * growth_for_tails(chain.space()));
    kit::Sweep::show_progress(plan, draws_.size(), wanted_);
  }

  void step(Chain& chain) { pilot_.finished() ? sample(chain) : run_pilot(chain); }

  void report(Chain& chain, Report& report) const {
    for (const Draw& draw : draws_) chain.record_weighted(draw.point, 0);
    if (ratios_.count() == 0) return;
    if (report.complete()) conclude(chain, report);
    report.set("log_bound", log_bound_);
    report.set("proposals", ratios_.count());
    report.set("acceptance", static_cast<double>(draws_.size()) / static_cast<double>(ratios_.count()));
    report.set("bound_exceeded", exceeded_);
    if (!pilot_.envelope().alphas().empty()) {
      report.set("envelope.alpha", pilot_.envelope().alphas());
      report.set("envelope.beta", pilot_.envelope().betas());
    }
    if (exceeded_ > 0)
      chain.warn(
          "the bound that the search found was exceeded, and was raised by " +
          kit::rounded(log_bound_ - pilot_.log_highest() - bound_margin, 2) +
          " in its logarithm. The earlier draws were thinned to match, but a still higher peak may exist");
  }

  void state(Archive& archive) { archive(sweep_, pilot_, log_bound_, wanted_, draws_, ratios_, exceeded_); }

 private:
  struct Draw {
    double key;  // it is accepted under any bound below this
    Point point;
    void state(Archive& archive) { archive(key, point); }
  };

  std::vector<double>& unit(std::uint64_t index) { return units_[index % batch_]; }

  /// From n draws an sd has the relative error sqrt((kurtosis - 1) / 4n). The stop rule wants 1 / sqrt(ESS).
  /// The driver cannot apply it here, as the draws are recorded only at the end.
  double growth_for_tails(const Space& space) const {
    if (draws_.empty()) return 1;
    kit::RunningMoments parameters(space.dimension()), squares(space.dimension());
    for (const Draw& draw : draws_) parameters.add(draw.point.x());
    std::vector<double> row(space.dimension());
    for (const Draw& draw : draws_) {
      for (std::size_t i = 0; i < row.size(); ++i)
        row[i] = square((draw.point[i] - parameters.mean(i)) / space.scale()[i]);
      squares.add(row);
    }
    double growth = 1;
    for (std::size_t i = 0; i < row.size(); ++i) {
      // The relative variance of the squared deviations is the kurtosis less 1.
      const double relative_variance = squares.scatter(i, i) / squares.count() / square(squares.mean(i));
      if (!space.periodic(i)) growth = std::fmax(growth, relative_variance / 4);
    }
    return std::min(growth, most_growth_for_tails);
  }

  void conclude(Chain& chain, Report& report) const {
    if (const auto narrow = pilot_.envelope().at_its_narrowest(); narrow && draws_.size() < wanted_)
      return chain.doubt("the envelope met the limit of precision: the posterior of " +
                         chain.space().name(*narrow) +
                         " fills too little of its prior. Narrow the prior, or use a Markov chain");
    report.evidence(ratios_.log_mean(), std::max(ratios_.log_mean_error(), 1.0 / ratios_.count()));
    std::vector<std::span<const double>> parameters;
    for (const Draw& draw : draws_) parameters.push_back(draw.point.x());
    kit::doubt_if_unresolved(chain, parameters);
  }

  void run_pilot(Chain& chain) {
    const auto place = [&](std::uint64_t index, std::span<double> x) {
      pilot_.propose(index, chain.random(), unit(index));
      chain.space().from_unit(unit(index), x);
    };
    const auto take = [&](std::uint64_t index, PointView point) {
      pilot_.take(index, unit(index), point.loglike());
    };
    if (!sweep_.advance(chain, pilot_.pass_size(), place, take)) return;
    sweep_.rewind();
    pilot_.end_pass();
    if (!pilot_.finished()) return;
    if (!given_bound_) log_bound_ = pilot_.log_highest() + bound_margin;
    if (pilot_.log_highest() > log_bound_) refuse_bound(pilot_.log_highest(), "");
  }

  void sample(Chain& chain) {
    if (draws_.size() >= wanted_) return chain.finish();
    const auto place = [&](std::uint64_t index, std::span<double> x) {
      pilot_.envelope().draw(chain.random(), unit(index));
      chain.space().from_unit(unit(index), x);
    };
    const auto take = [&](std::uint64_t index, PointView point) {
      if (draws_.size() < wanted_)
        judge(chain, point, point.loglike() - pilot_.envelope().log_density(unit(index)));
    };
    const bool exhausted = sweep_.advance(chain, max_proposals_, place, take);
    if (draws_.size() >= wanted_) return chain.finish();
    // The rate so far tells whether the rest of the allowance is any use.
    // Far down in ln L the bound and the mean round to one number, but the weights still show a lone giant.
    const double per_draw = std::fmax(std::exp(log_bound_ - ratios_.log_mean()),
                                      static_cast<double>(ratios_.count()) / ratios_.effective_size());
    const double needed = static_cast<double>(wanted_) * per_draw;
    if (!exhausted && ratios_.count() < max_proposals_ / judging_divisor + min_proposals_to_judge) return;
    const bool any_use = needed < hopeless_factor * max_proposals_ && log_bound_ + bound_margin > log_bound_;
    if (!exhausted && any_use) return;
    if (pilot_.envelope().at_its_narrowest()) return chain.finish();
    throw std::runtime_error(std::to_string(wanted_) + " draws would take about " + kit::rounded(needed, 2) +
                             " proposals, more than max_proposals = " + std::to_string(max_proposals_) +
                             ": the envelope is too unlike this posterior. Use `nested` or a Markov chain");
  }

  void judge(Chain& chain, PointView point, double log_ratio) {
    ratios_.add(log_ratio);
    if (log_ratio > log_bound_) {
      if (given_bound_) refuse_bound(log_ratio, " at " + describe_point(chain.space(), point));
      // What is left is exactly what the higher bound would have accepted from the start.
      ++exceeded_;
      log_bound_ = log_ratio + bound_margin;
      std::erase_if(draws_, [&](const Draw& draw) { return draw.key <= log_bound_; });
    }
    const double key = log_ratio - std::log(chain.random().uniform());
    if (key > log_bound_) draws_.push_back({key, point});
  }

  static std::string describe_point(const Space& space, PointView point) {
    std::string text;
    for (std::size_t i = 0; i < space.dimension(); ++i)
      kit::add_to_list(text, space.name(i) + " = " + kit::rounded(point[i], 6));
    return text;
  }

  [[noreturn]] void refuse_bound(double log_ratio, const std::string& where) const {
    throw std::runtime_error(
        "the bound was exceeded, so the draws would be wrong: ln(likelihood x prior / envelope) is " +
        kit::rounded(log_ratio, 8) + where + ", above log_bound = " + kit::rounded(log_bound_, 8) +
        ". Raise log_bound, or leave it out to have it found");
  }

  kit::Sweep sweep_;
  bool given_bound_;
  Pilot pilot_;
  double log_bound_;
  std::uint64_t option_, max_proposals_, batch_, wanted_ = 0, exceeded_ = 0;
  std::vector<std::vector<double>> units_;  // of the batch under way
  std::vector<Draw> draws_;
  kit::WeightTally ratios_;
};

}  // namespace
}  // namespace ergode::rejection

ERGODE_SAMPLER(ergode::rejection::Rejection)
