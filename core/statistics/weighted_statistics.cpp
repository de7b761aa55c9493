#include "statistics/weighted_statistics.hpp"

#include <algorithm>

#include "statistics/tails.hpp"
#include "support/hash.hpp"

namespace ergode::core {
namespace {

constexpr std::uint64_t most_rows = 1 << 20, most_bytes = 1 << 28;

/// Evenly spaced marks would fall in step with a grid's rows.
double mark_in_stratum(std::uint64_t stratum) {
  return static_cast<double>(stratum) + static_cast<double>(derive_seed({stratum}) >> 11) * 0x1p-53;
}

/// A column's finite values in order, with weights that sum to 1.
std::vector<WeightedValue> sorted_values(std::span<const WeightedPoint> points, std::size_t column) {
  std::vector<WeightedValue> sorted;
  double total = 0;
  for (const WeightedPoint& point : points) {
    if (!std::isfinite(point.values[column])) continue;
    sorted.push_back({point.values[column], point.weight});
    total += point.weight;
  }
  for (WeightedValue& one : sorted) one.weight /= total;
  std::ranges::sort(sorted);
  return sorted;
}

double kish_size(std::span<const WeightedValue> values) {
  double squares = 0;
  for (const WeightedValue& one : values) squares += one.weight * one.weight;
  return 1 / squares;
}

/// Each distinct value stands at the middle of its weight, and levels in between are interpolated. On a grid
/// that is far closer than the nearest node.
double quantile(std::span<const WeightedValue> sorted, double level) {
  double passed = 0, last_middle = 0, last_value = sorted[0].value;
  for (std::size_t i = 0; i < sorted.size() && level > 0;) {
    const double value = sorted[i].value, before = passed;
    while (i < sorted.size() && sorted[i].value == value) passed += sorted[i++].weight;
    const double middle = (before + passed) / 2;
    if (level <= middle) return std::lerp(last_value, value, (level - last_middle) / (middle - last_middle));
    last_middle = middle;
    last_value = value;
  }
  return last_value;
}

/// The Monte Carlo error of the weighted mean of `term`, whose expectation is 0, for independent draws.
/// `worth` corrects for a resampling, which hides how uneven the weights were.
double error_of_sum(std::span<const WeightedValue> sorted, double worth, auto term) {
  double variance = 0;
  for (const WeightedValue& one : sorted) variance += std::pow(one.weight * term(one.value), 2);
  return std::sqrt(variance / worth);
}

void add_quantiles_and_errors(std::span<const WeightedValue> sorted, double worth,
                              ParameterSummary& parameter) {
  for (std::size_t q = 0; q < quantile_levels.size(); ++q) {
    const double level = quantile_levels[q], edge = parameter.quantiles[q] = quantile(sorted, level);
    const double level_error =
        error_of_sum(sorted, worth, [&](double x) { return (x <= edge ? 1 : 0) - level; });
    parameter.mcse_quantiles[q] =
        (quantile(sorted, level + level_error) - quantile(sorted, level - level_error)) / 2;
  }
  const auto excess_square = [&](double x) { return std::pow((x - parameter.mean) / parameter.sd, 2) - 1; };
  parameter.mcse_sd = parameter.sd * error_of_sum(sorted, worth, excess_square) / 2;
  parameter.tail_shape = fit_tail_shape(sorted, parameter.ess_tail);
}

}  // namespace

WeightedStatistics::WeightedStatistics(const Columns& columns, std::uint64_t rows)
    : columns_(columns), rows_(rows), moments_(columns.value_count()), nonfinite_(columns.value_count()) {
  const std::uint64_t capacity = std::min(most_rows, most_bytes / (sizeof(double) * columns.point_size()));
  strata_ = rows > capacity ? capacity : 0;
  kept_.reserve(std::min(rows, capacity) * columns.point_size());
}

void WeightedStatistics::add(const double* point, double weight) {
  moments_.add(point, weight);
  for (std::size_t i = columns_.sampled.size(); weight > 0 && i < nonfinite_.size(); ++i)
    nonfinite_[i] += std::isfinite(point[i]) ? 0 : 1;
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
  const double worth = strata_ > 0 ? effective_size() / kish_size(sorted_values(kept, 0)) : 1;
  for (std::size_t i = 0; i < columns_.value_count(); ++i) {
    ParameterSummary parameter = summarise_moments(columns_, i, moments_, kept);
    parameter.nonfinite_draws = nonfinite_[i];
    if (const std::vector<WeightedValue> sorted = sorted_values(kept, i); !sorted.empty()) {
      parameter.ess_bulk = parameter.ess_tail = worth * kish_size(sorted);
      parameter.mcse = parameter.sd / std::sqrt(parameter.ess_bulk);
      add_quantiles_and_errors(sorted, worth, parameter);
    }
    summary.parameters.push_back(std::move(parameter));
  }
}

}  // namespace ergode::core
