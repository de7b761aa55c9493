// One chain of parallel tempering: a point and a random walk at every level, and the swaps between them.
#pragma once

#include <kit/walk/random_walk.hpp>

#include "ladder.hpp"
#include "swap_order.hpp"

namespace ergode::tempering {

/// With `prior_on_top`, a last level above the ladder draws afresh from the prior at every step. Whatever
/// comes down from there has forgotten where the chain started.
class Replicas {
 public:
  Replicas(const Space& space, PointView start, const kit::WalkSettings& settings, Ladder ladder,
           SwapOrder order, bool prior_on_top)
      : ladder_(std::move(ladder)),
        order_(order),
        untuned_walk_(space, settings),
        walks_(1, untuned_walk_),
        points_(space.batch(prior_on_top ? 2 : 1)),
        candidates_(points_),
        levels_(points_.size()),
        unit_(space.dimension()),
        adapts_after_warmup_(settings.adapt_after_warmup) {
    for (std::size_t i = 0; i < size(); ++i) points_[i].assign(start);
  }

  /// The prior's level included.
  std::size_t size() const { return points_.size(); }
  PointView point(std::size_t level) const { return points_[level]; }
  double beta(std::size_t level) const {
    return level < ladder_.size() ? 1 / ladder_.temperatures()[level] : 0;
  }
  Ladder& ladder() { return ladder_; }
  /// One for each level that does not draw from the prior.
  std::vector<kit::RandomWalk>& walks() { return walks_; }

  bool draws_from_prior() const { return walks_.size() < size(); }
  /// Those of finite likelihood count as accepted.
  const kit::Tally& prior_draws() const { return prior_draws_; }
  /// From now on the prior's level moves by a random walk, as the others do.
  void walk_on_prior() {
    walks_.push_back(untuned_walk_);
    round_trips_ = 0;
  }

  /// With the level above.
  const kit::Tally& swaps(std::size_t level) const { return levels_[level].swaps; }
  /// Journeys from the coldest level to the hottest and back.
  std::uint64_t round_trips() const { return round_trips_; }
  /// The sum, over this round's steps, of the probability that this level would swap with the prior's.
  double prior_overlap(std::size_t level) const { return levels_[level].prior_overlap; }

  void step(Chain& chain) {
    move(chain);
    if (chain.warming_up() && size() > ladder_.size()) measure_prior_overlap();
    exchange(chain.random(), chain.warming_up() || adapts_after_warmup_);
    count_round_trips();
  }

  /// A copy of the hottest walk and its point, one temperature up.
  void add_level() {
    const std::size_t top = ladder_.size() - 1;
    ladder_.add_level();
    walks_.insert(walks_.begin() + static_cast<std::ptrdiff_t>(top) + 1, walks_[top]);
    walks_[top + 1].tuner().retarget(std::sqrt(beta(top) / beta(top + 1)));
    points_.add();
    for (std::size_t i = size() - 1; i > top; --i) points_[i].assign(points_[i - 1]);
    levels_.insert(levels_.begin() + static_cast<std::ptrdiff_t>(top) + 1, Level{});
    candidates_ = points_;
  }
  void remove_level() {
    const std::size_t top = ladder_.size() - 1;
    ladder_.remove_level();
    walks_.erase(walks_.begin() + static_cast<std::ptrdiff_t>(top));
    for (std::size_t i = top; i + 1 < size(); ++i) points_[i].assign(points_[i + 1]);
    points_.resize(size() - 1);
    levels_.erase(levels_.begin() + static_cast<std::ptrdiff_t>(top));
    candidates_ = points_;
  }

  void begin_round() {
    for (Level& level : levels_) level.prior_overlap = 0;
  }
  void end_warmup() {
    for (kit::RandomWalk& walk : walks_) walk.end_warmup();
    for (Level& level : levels_) level.swaps = {};
    round_trips_ = 0;
    pairs_.reserve(size());
  }

  void state(Archive& archive) {
    archive(ladder_, walks_, points_, levels_, prior_draws_, round_trips_, steps_);
    if (archive.restoring()) candidates_ = points_;
  }

 private:
  enum class Direction : std::uint64_t { unknown, up, down };
  struct Level {
    kit::Tally swaps;
    double prior_overlap = 0;
    Direction direction = Direction::unknown;  // of the point that is here now
  };

  void move(Chain& chain) {
    for (std::size_t i = 0; i < walks_.size(); ++i) {
      candidates_[i].assign(points_[i]);
      walks_[i].propose(chain.random(), candidates_[i].x());
    }
    const std::size_t prior = walks_.size();
    if (draws_from_prior()) {
      for (double& u : unit_) u = chain.random().uniform();
      chain.space().from_unit(unit_, candidates_[prior].x());
    }
    chain.evaluate(candidates_);
    for (std::size_t i = 0; i < walks_.size(); ++i)
      if (walks_[i].decide(chain.random(), points_[i], candidates_[i], beta(i)))
        points_[i].assign(candidates_[i]);
    if (!draws_from_prior()) return;
    prior_draws_.add(candidates_[prior].finite());
    if (!candidates_[prior].finite()) return;
    points_[prior].assign(candidates_[prior]);
    turn_at_top();
  }

  double log_swap_ratio(std::size_t cold, std::size_t hot) const {
    return (beta(cold) - beta(hot)) * (points_[hot].loglike() - points_[cold].loglike());
  }

  void exchange(Random& random, bool adapting) {
    choose_pairs(order_, size() - 1, steps_++, random, pairs_);
    for (const std::size_t i : pairs_) {
      const kit::Decision decision = kit::accept(random, log_swap_ratio(i, i + 1));
      levels_[i].swaps.add(decision.accepted);
      if (adapting && i + 1 < ladder_.size()) ladder_.adapt(i, decision.probability);
      if (!decision.accepted) continue;
      std::swap_ranges(points_[i].data(), points_[i + 1].data(), points_[i + 1].data());
      std::swap(levels_[i].direction, levels_[i + 1].direction);
    }
    if (adapting) ladder_.refresh();
  }

  void count_round_trips() {
    if (size() == 1) return;
    round_trips_ += levels_.front().direction == Direction::down;
    levels_.front().direction = Direction::up;
    if (!draws_from_prior()) turn_at_top();
  }
  void turn_at_top() {
    if (levels_.back().direction == Direction::up) levels_.back().direction = Direction::down;
  }

  void measure_prior_overlap() {
    for (std::size_t i = 0; i < ladder_.size(); ++i)
      levels_[i].prior_overlap += kit::acceptance_probability(log_swap_ratio(i, ladder_.size()));
  }

  Ladder ladder_;
  SwapOrder order_;
  kit::RandomWalk untuned_walk_;
  std::vector<kit::RandomWalk> walks_;
  Batch points_, candidates_;
  std::vector<Level> levels_;
  std::vector<double> unit_;
  std::vector<std::size_t> pairs_;
  bool adapts_after_warmup_;
  kit::Tally prior_draws_;
  std::uint64_t round_trips_ = 0, steps_ = 0;
};

}  // namespace ergode::tempering
