// The statistics of weighted draws, in bounded memory.
#pragma once

#include <cstdint>
#include <vector>

#include "statistics/weighted_points.hpp"

namespace ergode::core {

/// Moments are exact. Quantiles are too, unless there are more rows than fit: then they come from a
/// stratified resampling.
class WeightedStatistics {
 public:
  /// `rows` will be added.
  WeightedStatistics(const Columns& columns, std::uint64_t rows);

  /// The weights sum to 1.
  void add(const double* point, double weight);

  /// Kish's.
  double effective_size() const { return squared_weights_ > 0 ? 1 / squared_weights_ : 0; }
  /// Valid until the next `add`.
  std::vector<WeightedPoint> points() const;
  /// Sets `weighted`, `chains`, `draws`, `thinning`, `acceptance` and `parameters`.
  void summarise(Summary& summary) const;

 private:
  const Columns& columns_;
  std::uint64_t rows_, strata_;  // no strata: every row is kept
  std::uint64_t strata_filled_ = 0;
  double cumulative_weight_ = 0, squared_weights_ = 0;
  Moments moments_;
  std::vector<std::uint64_t> nonfinite_;  // by column: rows with weight
  std::vector<double> kept_, kept_weights_;
};

}  // namespace ergode::core
