#include "walkers.hpp"

namespace ergode::emulator {
namespace {

/// A quarter turn in a normal, which leaves the end of a trajectory uncorrelated with its start.
constexpr double max_length = 1.6;
constexpr double max_step_size = 0.8, max_steps = 100;
/// This share of the trajectories are so many times as long, to cross a shelf.
constexpr double long_share = 0.12, long_factor = 4;
constexpr int max_reflections = 50;
/// This share of the transitions ignore the guide, to leave places where it is poor. They take a random step,
/// whose length spans this factor, along one parameter or in any direction.
constexpr double blind_share = 0.2, blind_range = 20;
constexpr double longest_blind_step = 4;

// The acceptance rates that the step size and the length aim at, and the gains with which they do.
constexpr double wanted_by_guide = 0.8, wanted_by_modules = 0.5;
constexpr double step_gain = 1.2, length_gain = 0.7;

constexpr int window_transitions = 4, max_windows = 16;
/// Walkers are at rest if in a window their mean log-density, and the logarithm of their volume, move by less
/// than this times √d, and the guide's acceptance is above a floor.
constexpr double resting_drift = 0.3, min_resting_acceptance = 0.55;
/// A straggler's log-density is below the lower quartile by so many interquartile ranges, and a little more.
constexpr double straggler_ranges = 4, straggler_margin = 4;

}  // namespace

Walkers::Walkers(Chain& chain, const MatrixXd& cloud, std::size_t count, double temperature)
    : points_(chain.space().batch()),
      cloud_(cloud),
      coordinates_(chain.space(), cloud),
      temperature_(temperature) {
  while (points_.size() < count) add_point(points_, cloud.row(std::ssize(points_) % cloud.rows()));
}

double Walkers::log_density(const Space& space, const EmulatedPosterior& q, PointView point) const {
  return point.logpost() / temperature_ + q.log_confinement(space, as_vector(point.x()), region_);
}

ArrayXd Walkers::log_densities(const Space& space, const EmulatedPosterior& q) const {
  ArrayXd heights(points_.size());
  for (Index k = 0; k < heights.size(); ++k)
    heights[k] = log_density(space, q, points_[k]) + coordinates_.log_jacobian(as_vector(points_[k].x()));
  return heights;
}

void Walkers::refresh(Chain& chain, const EmulatedPosterior& q, const VectorXd& refuge) {
  q.evaluate(chain, points_);
  if (!log_densities(chain.space(), q).isFinite().any()) {
    std::ranges::copy(as_span(refuge), points_[0].data());
    q.evaluate(chain, points_);
  }
  replace_stragglers(chain, log_densities(chain.space(), q));
}

void Walkers::replace_stragglers(Chain& chain, const ArrayXd& heights) {
  std::vector<double> finite;
  for (const double height : heights)
    if (std::isfinite(height)) finite.push_back(height);
  if (finite.empty())
    throw std::runtime_error("the fast modules give no finite likelihood for the emulated outputs");
  const double low = quantile(finite, 0.25);
  const double least = low - straggler_ranges * (quantile(finite, 0.75) - low) - straggler_margin;
  Indices leaders;
  for (Index k = 0; k < heights.size(); ++k)
    if (heights[k] >= least) leaders.push_back(k);
  for (Index k = 0; k < heights.size(); ++k)
    if (!(heights[k] >= least)) points_[k].assign(points_[leaders[chain.random().below(leaders.size())]]);
}

/// Moves in a straight line, and bounces off the prior's bounds. False if it is trapped in a corner.
bool Walkers::drift(VectorXd& u, VectorXd& momentum, double time) const {
  const MatrixXd& factor = coordinates_.factor();
  for (int reflections = 0; reflections < max_reflections; ++reflections) {
    const VectorXd velocity = factor * momentum;
    double free_time = time;
    Index hit = -1;
    for (Index i = 0; i < u.size(); ++i) {
      const double until =
          ((velocity[i] > 0 ? coordinates_.upper() : coordinates_.lower())[i] - u[i]) / velocity[i];
      if (velocity[i] != 0 && until < free_time) free_time = std::max(until, 0.0), hit = i;
    }
    u += free_time * velocity;
    if (hit < 0) return true;
    time -= free_time;
    momentum -= 2 * velocity[hit] / factor.row(hit).squaredNorm() * factor.row(hit).transpose();
  }
  return false;
}

Walkers::Proposal Walkers::step_blindly(Chain& chain, const VectorXd& start) const {
  Random& random = chain.random();
  VectorXd u = coordinates_.of(chain.space(), start);
  const double length = longest_blind_step * std::pow(blind_range, -random.uniform());
  const MatrixXd& factor = coordinates_.factor();
  if (random.uniform() < 0.5) {
    const auto i = static_cast<Index>(random.below(u.size()));
    u[i] += length * factor.row(i).norm() * random.normal();
  } else {
    u += length / std::sqrt(static_cast<double>(u.size())) * (factor * normal_vector(random, u.size()));
  }
  double log_jacobian = 0;
  const VectorXd x = coordinates_.point(chain.space(), u, log_jacobian);
  return {x, coordinates_.log_jacobian(start) - log_jacobian, false};
}

std::optional<Walkers::Proposal> Walkers::follow_guide(Chain& chain, const EmulatedPosterior& q,
                                                       const VectorXd& start) {
  const Space& space = chain.space();
  Random& random = chain.random();
  const double size = std::min(step_size_, length_) * random.uniform(0.7, 1.2);
  const double mean_steps =
      std::min((!sedate_ && random.uniform() < long_share ? long_factor : 1) * length_ / size, max_steps);
  const auto steps = std::max<long>(std::lround(mean_steps * random.uniform(0.5, 1.5)), 1);

  VectorXd u = coordinates_.of(space, start), x = start, momentum = normal_vector(random, u.size());
  VectorXd gradient, force;
  const auto update_force = [&] {
    const double guide = q.guide(space, x, temperature_, gradient);
    coordinates_.pull_back(x, gradient);
    force.noalias() = coordinates_.factor().transpose() * gradient;
    return guide;
  };
  const double first_guide = update_force();
  double guide = first_guide, log_jacobian = coordinates_.log_jacobian(x);
  const double first_energy = momentum.squaredNorm() / 2 - guide - log_jacobian;
  for (long step = 0; step < steps; ++step) {
    momentum += size / 2 * force;
    if (!drift(u, momentum, size)) return std::nullopt;
    x = coordinates_.point(space, u, log_jacobian = 0);
    if (!std::isfinite(guide = update_force())) return std::nullopt;
    momentum += size / 2 * force;
  }
  const double loss = momentum.squaredNorm() / 2 - guide - log_jacobian - first_energy;
  if (!std::isfinite(loss)) return std::nullopt;
  const double chance = std::exp(-std::max(loss, 0.0));
  acceptance_.by_guide += chance;
  if (random.uniform() > chance) return std::nullopt;
  return Proposal{x, guide - first_guide};
}

void Walkers::move(Chain& chain, const EmulatedPosterior& q) {
  const Space& space = chain.space();
  acceptance_ = {};
  Batch ends = space.batch();
  std::vector<std::pair<std::size_t, Proposal>> movers;
  double trajectories = 0, arrivals = 0;
  for (std::size_t k = 0; k < points_.size(); ++k) {
    const VectorXd x = as_vector(points_[k].x());
    const bool blind = !sedate_ && chain.random().uniform() < blind_share;
    const std::optional<Proposal> proposal = blind ? step_blindly(chain, x) : follow_guide(chain, q, x);
    if (!blind) ++trajectories, arrivals += proposal ? 1 : 0;
    if (!proposal || !std::isfinite(space.log_prior(as_span(proposal->x))) ||
        !q.refusals.contains(space, proposal->x, region_))
      continue;
    add_point(ends, proposal->x);
    movers.emplace_back(k, *proposal);
  }
  q.evaluate(chain, ends);
  for (std::size_t j = 0; j < movers.size(); ++j) {
    const auto& [k, proposal] = movers[j];
    const double excess =
        log_density(space, q, ends[j]) - log_density(space, q, points_[k]) - proposal.guide_rise;
    const double chance = std::isnan(excess) ? 0 : std::exp(std::min(excess, 0.0));
    if (proposal.guided) acceptance_.by_modules += chance;
    if (chain.random().uniform() < chance) points_[k].assign(ends[j]);
  }
  acceptance_ = {trajectories > 0 ? acceptance_.by_guide / trajectories : wanted_by_guide,
                 arrivals > 0 ? acceptance_.by_modules / arrivals : wanted_by_modules};
}

void Walkers::settle(Chain& chain, const EmulatedPosterior& q, int windows) {
  const Space& space = chain.space();
  const double allowed_drift = resting_drift * std::sqrt(static_cast<double>(space.dimension()) + 2);
  // The metric keeps a part of the last window, so that too few distinct points cannot make it collapse.
  MatrixXd last = select_rows(cloud_, spread_indices(cloud_.rows(), 2 * std::ssize(points_)));
  for (int window = 1; window <= max_windows; ++window) {
    const double height = log_densities(space, q).mean(), volume = coordinates_.log_volume();
    MatrixXd visited;
    for (int transition = 0; transition < window_transitions; ++transition) {
      move(chain, q);
      step_size_ = std::min(step_size_ * std::exp(step_gain * (acceptance_.by_guide - wanted_by_guide)),
                            max_step_size);
      length_ = std::min(length_ * std::exp(length_gain * (acceptance_.by_modules - wanted_by_modules)),
                         max_length);
      visited = stacked(visited, positions(points_));
    }
    replace_stragglers(chain, log_densities(space, q));
    const double rise = log_densities(space, q).mean() - height;
    cloud_ = stacked(last, visited);
    last = visited.bottomRows(2 * std::ssize(points_));
    coordinates_ = Coordinates(space, cloud_);
    const bool resting = std::abs(rise) < 2 * allowed_drift &&
                         acceptance_.by_guide > min_resting_acceptance &&
                         std::abs(coordinates_.log_volume() - volume) < allowed_drift;
    if (window >= windows && resting) return;
  }
}

void Walkers::exchange(Chain& chain, Walkers& hotter) {
  for (std::size_t j = 0; j < hotter.points_.size(); ++j) {
    MutablePointView hot = hotter.points_[j], cold = points_[chain.random().below(points_.size())];
    const double odds = (hot.logpost() - cold.logpost()) * (1 / temperature_ - 1 / hotter.temperature_);
    if (std::log(chain.random().uniform()) < odds)
      std::swap_ranges(hot.data(), hot.data() + hot.size(), cold.data());
  }
}

Walkers Walkers::subset(const Space& space, const EmulatedPosterior& q, std::size_t count, Region region,
                        bool apart) const {
  Walkers fewer = *this;
  fewer.region_ = region;
  fewer.sedate_ = !apart;
  fewer.points_.clear();
  fewer.cloud_ = {};
  std::vector<VectorXd> places;
  std::vector<double> distances;  // from the nearest that has been taken; negative for one outside the region
  for (std::size_t k = 0; k < points_.size(); ++k) {
    const VectorXd x = as_vector(points_[k].x());
    places.push_back(coordinates_.whitened(coordinates_.of(space, x)));
    distances.push_back(q.refusals.contains(space, x, region) ? HUGE_VAL : -1);
  }
  if (!apart) {
    // The one that is nearest to the middle of its neighbours is in the largest group.
    std::vector<double> crowding;
    for (const VectorXd& place : places) {
      std::vector<double> gaps;
      for (const VectorXd& other : places) gaps.push_back((other - place).norm());
      crowding.push_back(quantile(gaps, 0.5));
    }
    const auto central = static_cast<std::size_t>(std::ranges::min_element(crowding) - crowding.begin());
    while (fewer.points_.size() < count) fewer.points_.add().assign(points_[central]);
  }
  // If the walkers are split between places that they cannot move between, R-hat must be able to show it.
  while (fewer.points_.size() < count) {
    const auto next = static_cast<std::size_t>(std::ranges::max_element(distances) - distances.begin());
    fewer.points_.add().assign(points_[next]);
    for (std::size_t k = 0; k < places.size(); ++k)
      distances[k] = std::min(distances[k], (places[k] - places[next]).norm());
  }
  return fewer;
}

}  // namespace ergode::emulator
