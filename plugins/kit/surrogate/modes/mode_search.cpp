#include <algorithm>
#include <cmath>
#include <kit/surrogate/modes/mode_search.hpp>
#include <utility>

namespace ergode::surrogate {
namespace {

/// A start gets its own ascent if its mean squared distance from the first, in the parameters' scales,
/// exceeds this.
constexpr double min_start_separation = 0.1;
/// A mode with more mass replaces the best unless its log-density is lower by this.
constexpr double max_density_deficit = 5;
/// Restarts have an arcsine distribution, out to this far from the middle of the prior's unit cube.
constexpr double restart_half_range = 0.45;

/// A restart with zero density moves halfway to the best mode, for so many tries in all.
constexpr int max_tries = 4;
/// The batches of calls that the search may take after each step of sampling.
constexpr int max_batches = 8;
/// The chains' starts that get an ascent.
constexpr std::size_t max_starts = 8;
/// The log of the least share of the best mode's mass that matters.
constexpr double negligible_mass = -5;

}  // namespace

ModeSearch::ModeSearch(Chain& chain, PointView start, std::size_t chains, std::span<const double> covariance,
                       Budget budget)
    : restarts_(budget.restarts),
      restart_calls_(budget.restarts == 0 ? 0 : budget.restart_calls),
      candidate_search_(budget.restarts > 0) {
  const Space& space = chain.space();
  Batch others = space.batch(covariance.empty() ? chains - 1 : 0);
  if (!others.empty()) chain.find_starts(others);
  for (std::size_t k = 0; k < others.size() && waiting_.size() + 1 < max_starts; ++k) {
    double squares = 0;
    for (std::size_t i = 0; i < space.dimension(); ++i)
      squares += std::pow(space.difference(i, others[k][i], start[i]) / space.scale()[i], 2);
    if (squares > min_start_separation * static_cast<double>(space.dimension()))
      waiting_.emplace_back(space, others[k], covariance);
  }
  waiting_.emplace_back(space, start, covariance);
}

bool ModeSearch::step(Chain& chain, TrainingSet& training_set) {
  const Space& space = chain.space();
  const std::int64_t calls = training_set.calls(), size = training_set.size();
  std::optional<Ascent> ended;
  if (!waiting_.empty() || restart_is_due()) {
    if (waiting_.empty()) {
      restart(chain, training_set);
    } else if (ascent_ends(chain, training_set)) {
      ended = std::move(waiting_.back());
      waiting_.pop_back();
    }
    if (found_one()) restart_calls_ -= std::max<std::int64_t>(training_set.calls() - calls, 1);
    candidate_search_.add_points(space, std::span(training_set.observations()).subspan(size));
  } else if (candidate_search_.has_work(space, best_)) {
    ended = search_candidates(chain, training_set, best_);
  } else {
    training_set.observations() = std::exchange(best_points_, {});
    points_seen_ = training_set.size();
    return true;
  }
  if (ended) keep(space, std::move(*ended), std::exchange(training_set.observations(), {}));
  if (waiting_.empty() && !candidate_search_.ascent()) training_set.observations().clear();
  return false;
}

void ModeSearch::set_sampled_mode(const Space& space, PointView sampled_mode,
                                  std::span<const double> covariance, Budget budget) {
  sampled_mode_ = Ascent(space, sampled_mode, covariance);
  // The best mode's images have been tried, and they serve if it is the top of the chains' mode.
  const double distance = (sampled_mode_.whitener() * sampled_mode_.offset(space, best_.mode().x())).norm();
  const bool same = best_.log_density() > sampled_mode_.log_density() - 1 &&
                    distance < same_mode_distance + std::sqrt(space.dimension());
  candidate_search_.begin_again(budget.restarts > 0 && !same);
}

void ModeSearch::search_while_sampling(Chain& chain, const TrainingSet& training_set) {
  const Space& space = chain.space();
  candidate_search_.add_points(
      space,
      std::span(training_set.observations()).subspan(std::exchange(points_seen_, training_set.size())));
  TrainingSet apart;  // the model is of one mode
  for (int k = 0; k < max_batches && candidate_search_.has_work(space, sampled_mode_); ++k)
    search_candidates(chain, apart, sampled_mode_);
}

std::optional<Ascent> ModeSearch::search_candidates(Chain& chain, TrainingSet& training_set,
                                                    const Ascent& incumbent) {
  std::optional<Ascent> ascent = candidate_search_.step(chain, training_set, incumbent);
  if (!ascent || incumbent.has_met(chain.space(), *ascent)) return std::nullopt;
  separated_.push_back(*ascent);
  return ascent;
}

bool ModeSearch::ascent_ends(Chain& chain, TrainingSet& training_set) {
  Ascent& ascent = waiting_.back();
  if (!found_one()) return ascent.step(chain, training_set);
  return ascent.step(chain, training_set, best_.log_density()) || best_.has_met(chain.space(), ascent);
}

// The Laplace approximation's volume is too rough a measure to prefer a much lower mode by.
bool ModeSearch::is_better(const Ascent& ascent) const {
  return ascent.log_mass() > best_.log_mass() &&
         ascent.log_density() > best_.log_density() - max_density_deficit;
}

void ModeSearch::keep(const Space& space, Ascent ascent, std::vector<Observation> points) {
  if (found_one() && best_.has_met(space, ascent)) return;
  if (!found_one() || is_better(ascent)) {
    std::swap(best_, ascent);
    best_points_ = std::move(points);
    candidate_search_.reset_for_new_incumbent();
  }
  if (ascent.begun()) others_.push_back(std::move(ascent));
}

bool ModeSearch::restart_is_due() const { return restarts_ > 0 || restart_calls_ > 0 || pair_open_; }

// Restarts come in pairs from opposite sides of the prior, so that one of each lies beyond a ridge line that
// divides it in two. They favour its edges, which lie beyond more such lines than its middle does.
void ModeSearch::restart(Chain& chain, TrainingSet& training_set) {
  const Space& space = chain.space();
  pair_open_ = restarts_ == 0 && unit_.empty();
  if (restarts_ > 0) --restarts_;
  std::vector<double> unit = std::exchange(unit_, {}), known(space.dimension());
  if (unit.empty()) {
    unit.resize(space.dimension());
    for (double& u : unit) {
      u = 0.5 + restart_half_range * std::cos(chain.random().uniform(0, M_PI));
      unit_.push_back(1 - u);
    }
  }
  space.to_unit(best_.mode().x(), known);
  Batch point = space.batch(1);
  for (int tries = 0; tries < max_tries; ++tries) {
    space.from_unit(unit, point[0].x());
    training_set.evaluate(chain, point);
    if (point[0].finite()) return waiting_.push_back(best_.from_distant(space, point[0]));
    for (std::size_t i = 0; i < unit.size(); ++i) unit[i] = (unit[i] + known[i]) / 2;
  }
}

std::vector<Point> ModeSearch::secondary_modes() const {
  std::vector<Point> points;
  for (const Ascent& other : others_)
    if (other.log_mass() > best_.log_mass() + negligible_mass) points.push_back(other.mode());
  return points;
}

std::vector<LocalMode> ModeSearch::modes() const {
  std::vector<LocalMode> modes;
  const auto add = [&](const Ascent& ascent, bool separated) {
    modes.push_back({ascent.mode(), ascent.log_mass(), separated});
  };
  for (const Ascent& ascent : separated_) add(ascent, true);
  for (const Ascent& ascent : others_) add(ascent, false);
  if (candidate_search_.ascent()) add(*candidate_search_.ascent(), true);
  if (found_one()) add(best_, false);
  return modes;
}

}  // namespace ergode::surrogate
