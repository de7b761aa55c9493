#include <algorithm>
#include <array>
#include <cmath>
#include <kit/surrogate/modes/nearest_better.hpp>
#include <numeric>

namespace ergode::surrogate {
namespace {

/// Points further below the best mode than this are not candidates.
constexpr double max_drop_base = 20;
constexpr double max_drop_per_dimension = 3;
/// In standard deviations: how much further than on a normal a candidate's nearest better point must be.
constexpr double neighbour_margin = 2;

/// Places on the line from a candidate to a higher point. They crowd at the start, for a narrow mode's
/// valley.
constexpr std::array<double, 7> test_fractions{0, 0.06, 0.2, 0.35, 0.5, 0.7, 1};

/// A mode that is ten times as wide in every direction still has its typical points above this drop.
double max_candidate_drop(Index dimension) {
  return max_drop_base + max_drop_per_dimension * static_cast<double>(dimension);
}

}  // namespace

void NearestBetterClustering::add(const Space& space, std::span<const Observation> points) {
  const kit::Unconstrained map(space);
  for (const Observation& point : points) {
    double log_density = point.loglike + space.log_prior(as_span(point.x));
    for (Index i = 0; i < point.x.size(); ++i)
      log_density += map.at(i, map.coordinate(i, point.x[i])).log_slope;
    if (!std::isfinite(log_density)) continue;
    const auto log_density_of = [&](std::size_t k) { return nodes_[k].log_density; };
    open_.insert(std::ranges::lower_bound(open_, log_density, {}, log_density_of), nodes_.size());
    nodes_.push_back({point.x, log_density});
  }
}

void NearestBetterClustering::dismiss(PointView point) {
  for (Node& seen : nodes_) seen.settled = seen.settled || std::ranges::equal(seen.x, point.x());
}

void NearestBetterClustering::dismiss_near(const Space& space, const Ascent& ascent) {
  const MatrixXd whitener = ascent.whitener();
  for (Node& seen : nodes_)
    seen.settled =
        seen.settled || (seen.log_density < ascent.log_density() + 1 &&
                         (whitener * ascent.offset(space, as_span(seen.x))).norm() < same_mode_distance);
}

void NearestBetterClustering::reset_metric() {
  whitener_ = {};
  whitened_.clear();
  open_.resize(nodes_.size());
  std::iota(open_.begin(), open_.end(), 0);
  std::ranges::stable_sort(open_, {}, [&](std::size_t k) { return nodes_[k].log_density; });
}

const VectorXd* NearestBetterClustering::distant_nearest_better(std::size_t candidate,
                                                                const Ascent& incumbent) const {
  // A normal falls this far within the square root of twice the drop.
  const double log_density = nodes_[candidate].log_density;
  const double squared_limit =
      std::pow(neighbour_margin + std::sqrt(2 * std::max(incumbent.log_density() - log_density, 0.0)), 2);
  const VectorXd* nearest = &mode_;
  double least = whitened_[candidate].squaredNorm();
  for (std::size_t k = 0; k < nodes_.size() && least > squared_limit; ++k) {
    // Of two equals the earlier counts as higher, so a point that is evaluated twice is one candidate.
    if (nodes_[k].log_density < log_density || (nodes_[k].log_density == log_density && k >= candidate))
      continue;
    if (const double squares = (whitened_[k] - whitened_[candidate]).squaredNorm(); squares < least) {
      least = squares;
      nearest = &nodes_[k].x;
    }
  }
  return least > squared_limit ? nearest : nullptr;
}

bool NearestBetterClustering::any(const Space& space, const Ascent& incumbent) {
  if (open_.empty() || left_.tests == 0 || left_.ascents == 0) return false;
  mode_ = as_vector(incumbent.mode().x());
  if (whitener_.size() == 0) whitener_ = incumbent.whitener();
  while (whitened_.size() < nodes_.size())
    whitened_.emplace_back(whitener_ * incumbent.offset(space, as_span(nodes_[whitened_.size()].x)));
  for (; !open_.empty(); open_.pop_back()) {
    const Node& candidate = nodes_[open_.back()];
    if (incumbent.log_density() - candidate.log_density > max_candidate_drop(candidate.x.size())) break;
    if (!candidate.settled && distant_nearest_better(open_.back(), incumbent)) return true;
  }
  open_.clear();
  return false;
}

std::optional<Point> NearestBetterClustering::test(Chain& chain, TrainingSet& training_set,
                                                   const Ascent& incumbent) {
  const Space& space = chain.space();
  Node& candidate = nodes_[open_.back()];
  candidate.settled = true;
  const VectorXd& better = *distant_nearest_better(open_.back(), incumbent);
  open_.pop_back();
  Batch line = space.batch(test_fractions.size());
  for (std::size_t k = 0; k < line.size(); ++k)
    for (Index i = 0; i < better.size(); ++i)
      line[k][i] = candidate.x[i] + test_fractions[k] * space.difference(i, better[i], candidate.x[i]);
  training_set.evaluate(chain, line);

  --left_.tests;
  ArrayXd log_densities(line.size());
  for (Index k = 0; k < log_densities.size(); ++k) log_densities[k] = line[k].logpost();
  for (Index k = 1; k + 1 < log_densities.size(); ++k) {
    Index best_point = 0;
    const double before = log_densities.head(k).maxCoeff(&best_point);
    const double after = log_densities.tail(log_densities.size() - k - 1).maxCoeff();
    if (!(std::min(before, after) - log_densities[k] > min_valley_depth)) continue;
    --left_.ascents;
    return Point(line[best_point]);
  }
  return std::nullopt;
}

}  // namespace ergode::surrogate
