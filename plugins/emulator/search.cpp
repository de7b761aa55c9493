#include "search.hpp"

namespace ergode::emulator {
namespace {

/// The most Newton steps on each linear model.
constexpr int main_effort = 5, scout_effort = 2;
/// Scouts get the calls of so many iterations, or this share of all calls if that is more.
constexpr std::int64_t first_scout_iterations = 2;
constexpr double scout_share = 0.12;
/// A scout is dropped after so many iterations, unless it foresees a peak within so much of the best.
constexpr int scout_patience = 8;
constexpr double lead_depth = 15;
/// Scouts have an arcsine distribution, out to this far from the middle of the prior's unit cube.
constexpr double scout_half_range = 0.42;
/// In the logarithm of a mode's mass, beside the best one's: what does not matter, and what replaces it.
constexpr double negligible_mass = -5, dominant_mass = 5;

constexpr std::int64_t likelihood_restarts = 2;
/// A model of ln L begins with so many points for each term of a quadratic, in batches of a limited size.
constexpr double design_per_term = 1.3;
constexpr Index design_base = 10, design_batch = 64;

}  // namespace

Search::Search(Point start, MatrixXd covariance, bool explore)
    : start_(std::move(start)),
      main_(as_vector(start_.x()), covariance, main_effort),
      covariance_(std::move(covariance)),
      explore_(explore) {}

bool Search::step(Chain& chain, SlowCalls& calls) {
  if (!calls.cut().has_fast_modules()) return step_on_likelihood(chain, calls);
  Batch points = chain.space().batch();
  main_.propose(chain.space(), calls, points);
  propose(chain, calls, points);
  calls.evaluate(chain, points);
  main_.absorb(chain, calls);
  if (main_.done() && !main_.base()) throw std::runtime_error("the start no longer has a finite posterior");
  absorb(chain, calls);
  if (main_.done()) peak_ = main_.forecast();
  return main_.done();
}

bool Search::step_on_likelihood(Chain& chain, SlowCalls& calls) {
  observations_.evaluate_by([&](Batch& points) { calls.evaluate(chain, points); });
  if (!std::exchange(modes_begun_, true))
    modes_ = surrogate::ModeSearch(chain, start_, 1, {covariance_.data(), std::size_t(covariance_.size())},
                                   {explore_ ? likelihood_restarts : 0, 0});
  if (!modes_done_) {
    modes_done_ = modes_.step(chain, observations_);
    return false;
  }
  const auto terms = static_cast<double>(surrogate::quadratic_terms(std::ssize(start_.x())));
  const Index wanted = design_base + std::lround(design_per_term * terms);
  const Index count = std::min(wanted - designed_, design_batch);
  modes_.best().sample_design(chain, observations_, count);
  if ((designed_ += count) < wanted) return false;
  peak_ = Peak(chain.space(), modes_.best());
  finds_ = modes_.secondary_modes();
  modes_ = {};
  observations_ = {};
  return true;
}

// Scouts come in pairs from opposite sides of the prior, as the kit's restarts do.
void Search::send_scout(Chain& chain, const SlowCalls& calls) {
  const Space& space = chain.space();
  on_lead_ = !hints_.empty();
  if (on_lead_) {
    scout_.emplace(scout_start_ = hints_.back(), best_known().covariance, main_effort);
    return hints_.pop_back();
  }
  VectorXd unit = std::exchange(opposite_, {}), anywhere(space.dimension());
  if (unit.size() == 0) {
    unit.resize(anywhere.size());
    for (double& u : unit) u = 0.5 + scout_half_range * std::cos(chain.random().uniform(0, M_PI));
    opposite_ = 1 - unit.array();
  }
  space.from_unit(as_span(unit), as_span(anywhere));
  scout_start_ = as_vector(start_.x());
  for (const Index i : calls.cut().slow_parameters()) scout_start_[i] = anywhere[i];
  scout_.emplace(scout_start_, MatrixXd(), scout_effort);
}

void Search::propose(Chain& chain, const SlowCalls& calls, Batch& points) {
  const std::int64_t iteration = std::ssize(calls.cut().slow_parameters()) + 2;
  const std::int64_t allowed = std::max<std::int64_t>(
      first_scout_iterations * iteration, std::lround(scout_share * static_cast<double>(calls.size())));
  scouting_ =
      explore_ && calls.cut().has_fast_modules() && (scout_calls_ + iteration <= allowed || has_lead());
  if (!scouting_) return;
  if (!scout_ || (!on_lead_ && !hints_.empty())) send_scout(chain, calls);
  scout_calls_ -= std::ssize(points);
  scout_->propose(chain.space(), calls, points);
  scout_calls_ += std::ssize(points);
}

bool Search::absorb(Chain& chain, const SlowCalls& calls) {
  if (!scouting_) return false;
  const Space& space = chain.space();
  scout_->absorb(chain, calls);
  if (!scout_->base()) {
    // The slow modules refused its start, so the next is halfway to ours.
    const VectorXd home = as_vector(start_.x());
    scout_start_ = kept_inside(space, home + offset_from(space, home, scout_start_) / 2);
    scout_.emplace(scout_start_, MatrixXd(), scout_effort);
    return on_lead_ = false;
  }
  const Peak found = scout_->forecast(), &best = best_known();
  if (found.x.size() == 0 || best.x.size() == 0) return false;
  const bool met = best.distance(space, found.x) < surrogate::same_mode_distance;
  on_lead_ = !met && found.log_density > best.log_density - lead_depth;
  if (!scout_->done() && !met && (on_lead_ || scout_->iterations() < scout_patience)) return false;

  const bool ended = scout_->done() && !met;
  const bool dominant = ended && found.log_mass > best.log_mass + dominant_mass &&
                        found.log_density > best.log_density + dominant_mass;
  if (dominant) {
    main_ = *scout_;
    if (peak_.x.size() > 0) peak_ = found;
  } else if (ended && found.log_mass > best.log_mass + negligible_mass) {
    finds_.push_back(calls[*scout_->base()].point);
  }
  scout_.reset();
  return dominant;
}

}  // namespace ergode::emulator
