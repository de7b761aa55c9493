#include "exploration.hpp"

#include <algorithm>
#include <cmath>
#include <kit/accept.hpp>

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

void Exploration::step(Chain& chain, Guide& guide, Notebook& notebook) {
  Batch proposals = chain.space().batch();
  for (Point& explorer : explorers_) {
    Point proposal = explorer;
    if (!guide.travel(chain, proposal.x(), Heat::all, reach_)) guide.wander(chain, proposal.x());
    proposals.add().assign(proposal);
  }
  notebook.evaluate(chain, proposals);
  proposed_ += std::ssize(explorers_);

  const Bulk& bulk = guide.bulk();
  double astray = 0;
  for (std::size_t k = 0; k < explorers_.size(); ++k) {
    const Appraisal from = guide.appraise(explorers_[k]), to = guide.appraise(proposals[k]);
    trials_.push_back({to, guide.model().covers(as_vector(proposals[k].x()))});
    const double depth = bulk.depth(to.height);
    astray += proposals[k].finite() && depth > 5 && to.residual < -bulk.unit();
    // A Metropolis step for the heated posterior, but forgiving, so that a crude model does not hold it up.
    const double lift_from = guide.lift(from.height, Heat::all), lift_to = guide.lift(to.height, Heat::all);
    const double gain =
        guide.log_weight(to, Heat::all) + lift_to - guide.log_weight(from, Heat::all) - lift_from;
    const bool moves = kit::accept(chain.random(), gain + (depth < 4 ? bulk.unit() : 0)).accepted;
    if (moves) explorers_[k].assign(proposals[k]);
    draws_.push_back({as_vector(explorers_[k].x()), explorers_[k].logpost(), moves ? -lift_to : -lift_from});
  }
  astray /= static_cast<double>(explorers_.size());
  reach_ = std::clamp(reach_ * (astray > 0.5   ? 0.4
                                : astray < 0.3 ? 2
                                               : 1),
                      0.1 * guide.one_trajectory(), 1.0);
}

Verdict Exploration::verdict(const Guide& guide) const {
  std::vector<double> finite;
  for (const Trial& trial : trials_)
    if (std::isfinite(trial.appraisal.residual)) finite.push_back(trial.appraisal.residual);
  if (finite.size() < 8) return {};
  const Residuals residuals = Residuals::of(finite);

  ArrayXd log_odds(trials_.size()), cooling(trials_.size());
  double underrated = 0, uncovered = 0;
  for (Index k = 0; k < log_odds.size(); ++k) {
    const Appraisal& point = trials_[k].appraisal;
    log_odds[k] = guide.log_weight(point, Heat::tails);
    cooling[k] =
        guide.lift(point.modelled_height, Heat::tails) - guide.lift(point.modelled_height, Heat::all);
    // The deeper a point, the less an error there matters.
    const double depth = guide.bulk().depth(point.height);
    underrated += log_odds[k] - residuals.centre > std::max(1 + depth / 2, 4 * residuals.scatter);
    uncovered += !trials_[k].covered && depth < 3;
  }
  // The stop rule asks as much of the tails as of the bulk.
  const ArrayXd weights = (cooling - cooling.maxCoeff()).exp();
  const auto count = static_cast<double>(trials_.size());
  return {holding_time(log_odds, weights, 1 + weights.mean() / weights), residuals,
          reach_ == 1 && underrated < 0.005 * count && uncovered < 0.03 * count};
}

std::vector<Draw> Exploration::end_round() {
  // The earlier round adds to the shape, but its weights are on another footing.
  std::vector<Draw> both = std::move(earlier_draws_);
  for (Draw& draw : both) draw.log_weight = -1e9;
  both.insert(both.end(), draws_.begin(), draws_.end());
  earlier_draws_ = std::exchange(draws_, {});
  trials_.clear();
  proposed_ = 0;
  return both;
}

std::vector<Point> Exploration::typical(std::size_t count, Guide& guide) const {
  std::vector<std::pair<double, std::size_t>> order;
  for (const Point& explorer : explorers_)
    order.emplace_back(std::abs(guide.appraise(explorer).height - guide.bulk().level), order.size());
  std::ranges::sort(order);
  std::vector<Point> chosen;
  for (std::size_t k = 0; k < count; ++k) chosen.push_back(explorers_[order[k % order.size()].second]);
  return chosen;
}

}  // namespace ergode::surrogate
