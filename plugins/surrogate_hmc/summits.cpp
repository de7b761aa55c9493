#include "summits.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ergode::surrogate {
namespace {

constexpr std::size_t most_starts = 8;
/// In standard deviations. A second mode that is less than twice as far off is found by the explorers.
constexpr double same_summit = 3;
/// The log of the least share of the best summit's mass that matters.
constexpr double negligible_mass = -5;

}  // namespace

Summits::Summits(Chain& chain, PointView start, std::size_t chains, std::span<const double> covariance,
                 std::int64_t restarts)
    : restarts_(restarts) {
  const Space& space = chain.space();
  Batch others = space.batch(covariance.empty() ? chains - 1 : 0);
  if (!others.empty()) chain.find_starts(others);
  for (std::size_t k = 0; k < others.size() && waiting_.size() + 1 < most_starts; ++k) {
    double squares = 0;
    for (std::size_t i = 0; i < space.dimension(); ++i)
      squares += std::pow(space.difference(i, others[k][i], start[i]) / space.scale()[i], 2);
    if (squares > 0.1 * static_cast<double>(space.dimension()))
      waiting_.emplace_back(space, others[k], covariance);
  }
  waiting_.emplace_back(space, start, covariance);
}

bool Summits::step(Chain& chain, Notebook& notebook) {
  if (waiting_.empty()) {
    restart(chain, notebook);
  } else if (climb_ends(chain, notebook)) {
    keep(chain.space(), std::move(waiting_.back()), std::exchange(notebook.observations(), {}));
    waiting_.pop_back();
  }
  if (!waiting_.empty() || restarts_ > 0) return false;
  notebook.observations() = std::exchange(best_points_, {});
  return true;
}

bool Summits::climb_ends(Chain& chain, Notebook& notebook) {
  Climb& climb = waiting_.back();
  if (!found_one()) return climb.step(chain, notebook);
  return climb.step(chain, notebook, best_.height()) || is_known(chain.space(), climb);
}

// A climb that ended on a plateau has so wide a frame that even a much higher summit seems near.
bool Summits::is_known(const Space& space, const Climb& climb) const {
  return best_.distance(space, climb) < same_summit &&
         climb.height() < best_.height() + 1 + 0.1 * static_cast<double>(space.dimension());
}

void Summits::keep(const Space& space, Climb climb, std::vector<Observation> points) {
  if (found_one() && is_known(space, climb)) return;
  // A frame's volume is too rough a measure to prefer a much lower summit by.
  if (!found_one() || (climb.log_mass() > best_.log_mass() && climb.height() > best_.height() - 5)) {
    std::swap(best_, climb);
    best_points_ = std::move(points);
  }
  if (climb.begun()) others_.push_back(std::move(climb));
}

// Restarts come in pairs from opposite sides of the prior, so that one of each lies beyond a ridge line that
// divides it in two.
void Summits::restart(Chain& chain, Notebook& notebook) {
  constexpr int most_tries = 4;
  const Space& space = chain.space();
  --restarts_;
  std::vector<double> unit = std::exchange(unit_, {}), known(space.dimension());
  if (unit.empty()) {
    unit.resize(space.dimension());
    for (double& u : unit) unit_.push_back(1 - (u = chain.random().uniform(0.1, 0.9)));
  }
  space.to_unit(best_.summit().x(), known);
  Batch point = space.batch(1);
  for (int tries = 0; tries < most_tries; ++tries) {
    space.from_unit(unit, point[0].x());
    notebook.evaluate(chain, point);
    if (point[0].finite()) return waiting_.push_back(best_.from(space, point[0]));
    for (std::size_t i = 0; i < unit.size(); ++i) unit[i] = (unit[i] + known[i]) / 2;
  }
}

std::vector<Point> Summits::rivals() const {
  std::vector<Point> points;
  for (const Climb& other : others_)
    if (other.log_mass() > best_.log_mass() + negligible_mass) points.push_back(other.summit());
  return points;
}

}  // namespace ergode::surrogate
