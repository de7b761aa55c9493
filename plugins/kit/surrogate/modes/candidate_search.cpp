#include <kit/surrogate/modes/candidate_search.hpp>
#include <kit/surrogate/modes/symmetries.hpp>
#include <utility>

namespace ergode::surrogate {
namespace {

/// An ascent that stops after its log-density has risen this much is begun again from there.
constexpr double worthwhile_rise = 2;

}  // namespace

void CandidateSearch::reset_for_new_incumbent() {
  clustering_.reset_metric();
  symmetries_tried_ = false;
}

void CandidateSearch::begin_again(bool try_symmetries) {
  reset_for_new_incumbent();
  clustering_.renew_budget();
  symmetry_searches_ = try_symmetries ? 1 : 0;
}

bool CandidateSearch::has_work(const Space& space, const Ascent& incumbent) {
  return ascent_ || symmetries_are_due() || !images_.empty() || clustering_.any(space, incumbent);
}

void CandidateSearch::ascend_from(const Space& space, const Ascent& incumbent, PointView start) {
  ascent_ = incumbent.from(space, start);
  began_at_ = ascent_->log_density();
}

bool CandidateSearch::continue_ascent(Chain& chain, TrainingSet& training_set, const Ascent& incumbent) {
  // With its own log-density for that of a known mode, it is careful and is not given up for being slow.
  const bool stopped = ascent_->step(chain, training_set, ascent_->log_density());
  if (incumbent.has_met(chain.space(), *ascent_)) return true;
  if (!stopped || ascent_->log_density() < began_at_ + worthwhile_rise) return stopped;
  // A covariance that was learnt on the way up can stall an ascent short of the mode, so it goes on with
  // a new one.
  ascend_from(chain.space(), incumbent, Point(ascent_->mode()));
  return false;
}

std::optional<Ascent> CandidateSearch::step(Chain& chain, TrainingSet& training_set,
                                            const Ascent& incumbent) {
  const Space& space = chain.space();
  const std::int64_t known = training_set.size();
  bool ended = false;
  if (ascent_) {
    ended = continue_ascent(chain, training_set, incumbent);
  } else if (symmetries_are_due()) {
    --symmetry_searches_;
    symmetries_tried_ = true;
    images_ = symmetric_images(chain, training_set, incumbent);
  } else if (!images_.empty()) {
    ascend_from(space, incumbent, images_.back());
    images_.pop_back();
  } else if (const std::optional<Point> best_point = clustering_.test(chain, training_set, incumbent)) {
    ascend_from(space, incumbent, *best_point);
  }
  add_points(space, std::span(training_set.observations()).subspan(known));
  if (ascent_) clustering_.dismiss(ascent_->mode());
  if (!ended) return std::nullopt;
  clustering_.dismiss_near(space, *ascent_);
  return std::exchange(ascent_, std::nullopt);
}

}  // namespace ergode::surrogate
