#include "exploration.hpp"

#include <algorithm>
#include <cmath>
#include <kit/accept.hpp>
#include <utility>

namespace ergode::surrogate {
namespace {

/// The autocorrelation time of an independence sampler, from points with these weights under its proposal:
/// a point that accepts a share a of proposals contributes 2 / a - 1. `emphasis` weighs the points further.
double holding_time(const ArrayXd& residuals, const ArrayXd& weights, const ArrayXd& emphasis) {
  const ArrayXd odds = (residuals - residuals.maxCoeff()).max(-300).exp();
  const ArrayXd share = odds * weights * emphasis;
  double total = 0;
  for (Index i = 0; i < odds.size(); ++i)
    total += share[i] * (2 * weights.sum() / (weights * (odds / odds[i]).min(1)).sum() - 1);
  return total / share.sum();
}

}  // namespace

Residuals Residuals::of(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) return {};
  const double centre = quantile(values, 0.5);
  for (double& value : values) value = std::abs(value - centre);
  return {centre, 1.48 * quantile(values, 0.5)};
}

bool Exploration::scout(Chain& chain, Guide& guide, std::span<double> x) const {
  constexpr int trajectories = 24;
  VectorXd at = as_vector(x);
  double furthest = -1;
  for (double left = reach_ * trajectories; left > 0; --left) {
    if (!guide.travel(chain, as_span(at), Heat::all, std::min(reach_, guide.one_trajectory()))) continue;
    const double remoteness = guide.model().remoteness(at);
    if (!(remoteness > furthest)) continue;
    furthest = remoteness;
    std::copy(at.begin(), at.end(), x.begin());
  }
  return furthest >= 0;
}

void Exploration::step(Chain& chain, Guide& guide, Notebook& notebook) {
  Batch proposals = chain.space().batch(explorers_.size());
  for (std::size_t k = 0; k < explorers_.size(); ++k) {
    proposals[k].assign(explorers_[k]);
    const std::span<double> x = proposals[k].x();
    if (!(is_scout(k) ? scout(chain, guide, x) : guide.travel(chain, x, Heat::all, reach_)))
      guide.wander(chain, x);
  }
  notebook.evaluate(chain, proposals);
  proposed_ += std::ssize(explorers_);

  const Bulk& bulk = guide.bulk();
  double astray = 0;
  for (std::size_t k = 0; k < explorers_.size(); ++k) {
    const Appraisal from = guide.appraise(explorers_[k]), to = guide.appraise(proposals[k]);
    trials_.push_back({to, guide.model().covers(as_vector(proposals[k].x())), is_scout(k)});
    const double depth = bulk.depth(to.height);
    astray += proposals[k].finite() && depth > 5 && to.residual < -bulk.unit();
    // A Metropolis step for the heated posterior, but forgiving, so that a crude model does not hold it up.
    const double lift_from = guide.lift(from.height, Heat::all), lift_to = guide.lift(to.height, Heat::all);
    const double gain =
        guide.log_weight(to, Heat::all) + lift_to - guide.log_weight(from, Heat::all) - lift_from;
    const bool moves = kit::accept(chain.random(), gain + (depth < 4 ? bulk.unit() : 0)).accepted;
    if (moves) explorers_[k].assign(proposals[k]);
    if (is_scout(k)) continue;
    draws_.push_back({as_vector(explorers_[k].x()), explorers_[k].logpost(), moves ? -lift_to : -lift_from});
  }
  astray /= static_cast<double>(explorers_.size());
  if (astray > 0.5) reach_ = std::max(0.4 * reach_, 0.1 * guide.one_trajectory());
  if (astray < 0.3) reach_ = std::min(2 * reach_, 1.0);
}

Verdict Exploration::verdict(const Guide& guide) const {
  double highest = guide.bulk().level;
  for (const Trial& trial : trials_) highest = std::max(highest, trial.appraisal.height);
  std::vector<double> finite, log_odds, cooling;
  for (const auto& [point, covered, scouted] : trials_) {
    if (scouted) continue;
    if (std::isfinite(point.residual)) finite.push_back(point.residual);
    log_odds.push_back(guide.log_weight(point, Heat::tails));
    // A false peak that few trajectories find wastes only those calls, and must not outweigh all the rest.
    const double height = std::min(point.modelled_height, highest);
    cooling.push_back(guide.lift(height, Heat::tails) - guide.lift(height, Heat::all));
  }
  if (finite.size() < 8) return {};
  const Residuals residuals = Residuals::of(finite);

  double underrated = 0, uncovered = 0;
  for (const auto& [point, covered, scouted] : trials_) {
    // The deeper a point, the less an error there matters.
    const double depth = guide.bulk().depth(point.height);
    const double excess = guide.log_weight(point, Heat::tails) - residuals.centre;
    // Where the model is otherwise close, even a small error shows that its knowledge ends there, unless the
    // flattened tail makes up for it.
    underrated += excess > std::max(1 + depth / 2, 4 * residuals.scatter) ||
                  (depth < 3 && excess > 0 &&
                   point.residual - residuals.centre > 0.3 + 6 * residuals.scatter * (1 + depth));
    uncovered += !covered && depth < 2.5;
  }
  // The stop rule asks as much of the tails as of the bulk.
  const ArrayXd weights = (as_vector(cooling).array() - std::ranges::max(cooling)).exp();
  const auto count = static_cast<double>(trials_.size());
  return {holding_time(as_vector(log_odds), weights, 1 + weights.mean() / weights), residuals,
          reach_ == 1 && underrated < 0.005 * count && uncovered < 0.01 * count};
}

std::vector<Draw> Exploration::outline() const {
  std::vector<Draw> draws = earlier_draws_;
  for (Draw& draw : draws) draw.log_weight = -1e9;
  return draws;
}

std::vector<Draw> Exploration::end_round() {
  std::vector<Draw> both = outline();
  both.insert(both.end(), draws_.begin(), draws_.end());
  earlier_draws_ = std::exchange(draws_, {});
  trials_.clear();
  proposed_ = 0;
  return both;
}

std::vector<Point> Exploration::typical(std::size_t count, Guide& guide) const {
  std::vector<std::pair<double, std::size_t>> order;
  for (std::size_t k = 0; k < explorers_.size(); ++k)
    if (!is_scout(k))
      order.emplace_back(std::abs(guide.appraise(explorers_[k]).height - guide.bulk().level), k);
  std::ranges::sort(order);
  std::vector<Point> chosen;
  for (std::size_t k = 0; k < count; ++k) chosen.push_back(explorers_[order[k % order.size()].second]);
  return chosen;
}

}  // namespace ergode::surrogate
