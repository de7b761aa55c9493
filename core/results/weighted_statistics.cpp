#include "results/weighted_statistics.hpp"

#include <algorithm>

#include "support/hash.hpp"

namespace ergode::core {
namespace {

constexpr std::uint64_t most_rows = 1 << 20, most_bytes = 1 << 28;

/// Evenly spaced marks would fall in step with a grid's rows.
double mark_in_stratum(std::uint64_t stratum) {
  return static_cast<double>(stratum) + static_cast<double>(derive_seed({stratum}) >> 11) * 0x1p-53;
}

/// Each distinct value stands at the middle of its weight, and levels in between are interpolated. On a grid
/// that is far closer than the nearest node.
void find_quantiles(std::span<const WeightedPoint> points, std::size_t column, ParameterSummary& summary) {
  std::vector<std::pair<double, double>> sorted;
  double total = 0;
  for (const WeightedPoint& point : points) {
    if (std::isnan(point.values[column])) return;
    sorted.emplace_back(point.values[column], point.weight);
    total += point.weight;
  }
  std::ranges::sort(sorted);
  std::size_t level = 0;
  double passed = 0, last_middle = 0, last_value = sorted[0].first;
  for (std::size_t i = 0; i < sorted.size();) {
    const double value = sorted[i].first, before = passed;
    while (i < sorted.size() && sorted[i].first == value) passed += sorted[i++].second;
    const double middle = (before + passed) / 2 / total;
    for (; level < quantile_levels.size() && quantile_levels[level] <= middle; ++level)
      summary.quantiles[level] =
          std::lerp(last_value, value, (quantile_levels[level] - last_middle) / (middle - last_middle));
    last_middle = middle;
    last_value = value;
  }
  for (; level < quantile_levels.size(); ++level) summary.quantiles[level] = last_value;
}

}  // namespace

WeightedStatistics::WeightedStatistics(const Columns& columns, std::uint64_t rows)
    : columns_(columns), rows_(rows), moments_(columns.value_count()) {
  const std::uint64_t capacity = std::min(most_rows, most_bytes / (sizeof(double) * columns.point_size()));
  strata_ = rows > capacity ? capacity : 0;
  kept_.reserve(std::min(rows, capacity) * columns.point_size());
}

void WeightedStatistics::add(const double* point, double weight) {
  moments_.add(point, weight);
  squared_weights_ += weight * weight;
  cumulative_weight_ += weight;
  if (strata_ > 0) {
    const std::uint64_t before = strata_filled_;
    const double reached = cumulative_weight_ * static_cast<double>(strata_);
    while (strata_filled_ < strata_ && mark_in_stratum(strata_filled_) < reached) ++strata_filled_;
    weight = static_cast<double>(strata_filled_ - before);
  }
  if (!(weight > 0)) return;
  kept_.insert(kept_.end(), point, point + columns_.point_size());
  kept_weights_.push_back(weight);
}

std::vector<WeightedPoint> WeightedStatistics::points() const {
  std::vector<WeightedPoint> points;
  for (std::size_t row = 0; row < kept_weights_.size(); ++row)
    points.push_back({&kept_[row * columns_.point_size()], kept_weights_[row]});
  return points;
}

void WeightedStatistics::summarise(Summary& summary) const {
  summary.weighted = true;
  summary.chains = 1;
  summary.draws = rows_;
  summary.thinning = strata_ > 0 ? (rows_ + strata_ - 1) / strata_ : 1;
  summary.acceptance = unknown;
  summary.parameters.clear();
  const std::vector<WeightedPoint> kept = points();
  if (kept.empty()) return;
  for (std::size_t i = 0; i < columns_.value_count(); ++i) {
    ParameterSummary parameter = summarise_moments(columns_, i, moments_, kept);
    find_quantiles(kept, i, parameter);
    parameter.ess_bulk = parameter.ess_tail = effective_size();
    parameter.mcse = parameter.sd / std::sqrt(effective_size());
    summary.parameters.push_back(std::move(parameter));
  }
}

}  // namespace ergode::core
