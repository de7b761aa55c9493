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

void Exploration::step(Chain& chain, Guide& guide, Notebook& notebook) {
  Batch proposals = chain.space().batch();
  std::vector<Point*> movers;
  for (Point& explorer : explorers_) {
    Point proposal = explorer;
    if (!guide.travel(chain, proposal.x(), true, reach_)) guide.wander(chain, proposal.x());
    proposals.add().assign(proposal);
  }
  notebook.evaluate(chain, proposals);
  proposed_ += std::ssize(explorers_);

  const Bulk& bulk = guide.bulk();
  double astray = 0;
  for (std::size_t k = 0; k < explorers_.size(); ++k) {
    const Appraisal from = guide.appraise(explorers_[k]), to = guide.appraise(proposals[k]);
    trials_.push_back(
        {to.residual, to.lift, bulk.depth(to.height), guide.model().covers(as_vector(proposals[k].x()))});
    astray += proposals[k].finite() && bulk.depth(to.height) > 5 && to.residual < -bulk.unit();
    // A Metropolis step for the heated posterior, but forgiving, so that a crude model does not hold it up.
    const double gain = to.residual + to.true_lift - to.lift - (from.residual + from.true_lift - from.lift);
    const bool moves =
        kit::accept(chain.random(), gain + (bulk.depth(to.height) < 4 ? bulk.unit() : 0)).accepted;
    if (moves) explorers_[k].assign(proposals[k]);
    draws_.push_back({as_vector(explorers_[k].x()), explorers_[k].logpost(), -(moves ? to : from).true_lift});
  }
  astray /= static_cast<double>(explorers_.size());
  reach_ = std::clamp(reach_ * (astray > 0.5   ? 0.4
                                : astray < 0.3 ? 2
                                               : 1),
                      0.1 * guide.one_trajectory(), 1.0);
}

Verdict Exploration::verdict() const {
  std::vector<double> finite;
  for (const Trial& trial : trials_)
    if (std::isfinite(trial.residual)) finite.push_back(trial.residual);
  if (finite.size() < 8) return {};
  Verdict verdict;
  verdict.centre = quantile(finite, 0.5);
  for (double& residual : finite) residual = std::abs(residual - verdict.centre);
  verdict.scatter = 1.48 * quantile(finite, 0.5);

  ArrayXd residuals(trials_.size()), lifts(trials_.size());
  double underrated = 0, uncovered = 0;
  for (Index k = 0; k < residuals.size(); ++k) {
    const Trial& trial = trials_[k];
    residuals[k] = trial.residual;
    lifts[k] = trial.lift;
    // The deeper a point, the less an error there matters.
    underrated += trial.residual - verdict.centre > std::max(1 + trial.depth / 2, 4 * verdict.scatter);
    uncovered += !trial.covered && trial.depth < 3;
  }
  const ArrayXd weights = (lifts.minCoeff() - lifts).max(-100).exp();
  verdict.cost = holding_time(residuals, weights, 1 + weights.mean() / weights);
  const auto count = static_cast<double>(trials_.size());
  verdict.complete = reach_ == 1 && underrated < 0.005 * count && uncovered < 0.03 * count;
  return verdict;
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
