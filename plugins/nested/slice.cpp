#include "slice.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ergode::nested {
namespace {

// Long after this a bracket is narrower than a double can tell, and the walker stays where it is.
constexpr std::uint32_t most_shrinks = 200;

/// Each direction is as long as a first bracket: about three typical chords of the island.
std::vector<double> directions_for(const Ellipsoid& island, Random& random) {
  const std::size_t d = island.dimension();
  std::vector<double> directions = random_rotation(d, random);
  directions.resize(2 * d * d);
  for (std::size_t i = 0; i < d; ++i) {
    island.stretch({&directions[i * d], d});
    directions[(d + i) * d + i] = island.half_chord(i);
  }
  // Over the root of d + 2, which turns a radius into a standard deviation.
  constexpr double bracket_widths = 9;
  const double length = bracket_widths / std::sqrt(static_cast<double>(d) + 2);
  for (double& element : directions) element *= length;
  return directions;
}

}  // namespace

void SliceWalkers::start(const LivePoints& live, const Bound& bound, std::size_t count, Random& random) {
  directions_.clear();
  for (const Ellipsoid& island : bound.islands()) directions_.push_back(directions_for(island, random));
  const std::size_t d = live.front().unit.size();
  walkers_.resize(count);
  for (Walker& walker : walkers_) {
    const LivePoint& origin = live[random.below(live.size())];
    walker.position.resize(d);
    walker.trial.resize(d);
    bound.from_unit(origin.unit, walker.position);
    walker.point = origin.point;
    walker.island = static_cast<std::uint32_t>(nearest_ellipsoid(bound.islands(), walker.position));
    walker.order.resize(d);
    std::iota(walker.order.begin(), walker.order.end(), 0);
    walker.may_jump = true;
  }
}

bool SliceWalkers::advance(Chain& chain, const Bound& bound, double threshold) {
  std::vector<Walker*> trying;
  std::vector<double> unit(chain.space().dimension());
  batch_.clear();
  for (Walker& walker : walkers_) {
    if (!propose(walker, bound, chain.random())) continue;
    bound.to_unit(walker.trial, unit);
    chain.space().from_unit(unit, batch_.add().x());
    trying.push_back(&walker);
  }
  if (trying.empty()) return true;
  chain.evaluate(batch_);
  calls_ += static_cast<double>(trying.size());
  for (std::size_t i = 0; i < trying.size(); ++i) {
    const bool inside = batch_[i].loglike() > threshold;
    if (inside) trying[i]->point.assign(batch_[i]);
    settle(*trying[i], inside);
  }
  return false;
}

// A slice has a bracket of fixed length, placed at random, that shrinks towards the walker (Neal 2003). It
// stays where its island is the nearest, so the choice of directions by island keeps detailed balance.
bool SliceWalkers::propose(Walker& walker, const Bound& bound, Random& random) {
  const std::size_t d = walker.position.size();
  while (walker.slices < slices_) {
    if (std::exchange(walker.may_jump, false) && propose_jump(walker, bound, random)) return true;
    const std::size_t turn = walker.slices % d, sweep = walker.slices / d;
    if (walker.shrinks == 0) {
      std::swap(walker.order[turn], walker.order[turn + random.below(d - turn)]);
      walker.left = -random.uniform();
      walker.right = walker.left + 1;
    }
    const double* direction = &directions_[walker.island][(sweep % 2 * d + walker.order[turn]) * d];
    walker.along = random.uniform(walker.left, walker.right);
    for (std::size_t j = 0; j < d; ++j) walker.trial[j] = walker.position[j] + walker.along * direction[j];
    if (in_unit_cube(walker.trial) && nearest_ellipsoid(bound.islands(), walker.trial) == walker.island)
      return true;
    settle(walker, false);
  }
  return false;
}

// A Metropolis move to the like place in another island. Without it the islands' shares of the live points
// would drift at random, and their evidences with them.
bool SliceWalkers::propose_jump(Walker& walker, const Bound& bound, Random& random) const {
  const std::vector<Ellipsoid>& islands = bound.islands();
  if (islands.size() == 1) return false;
  walker.trial_island =
      static_cast<std::uint32_t>((walker.island + 1 + random.below(islands.size() - 1)) % islands.size());
  const Ellipsoid &from = islands[walker.island], &to = islands[walker.trial_island];
  if (std::log(random.uniform()) > to.log_volume() - from.log_volume()) return false;
  from.to_ball(walker.position, walker.trial);
  to.from_ball(walker.trial);
  walker.jumping =
      in_unit_cube(walker.trial) && nearest_ellipsoid(islands, walker.trial) == walker.trial_island;
  return walker.jumping;
}

void SliceWalkers::settle(Walker& walker, bool inside) {
  if (inside) std::swap(walker.position, walker.trial);
  if (std::exchange(walker.jumping, false)) {
    if (inside) walker.island = walker.trial_island;
  } else if (inside || ++walker.shrinks == most_shrinks) {
    end_slice(walker);
  } else {
    (walker.along < 0 ? walker.left : walker.right) = walker.along;
  }
}

void SliceWalkers::end_slice(Walker& walker) {
  walker.shrinks = 0;
  walker.may_jump = ++walker.slices % walker.position.size() == 0;
  ++finished_slices_;
}

}  // namespace ergode::nested
