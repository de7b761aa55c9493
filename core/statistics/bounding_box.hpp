// The range of some draws in each sampled parameter, and in ln posterior.
#pragma once

#include <span>
#include <vector>

#include "statistics/weighted_points.hpp"

namespace ergode::core {

/// A `margin` widens each range at both ends, by that share of it. Points are whole.
class BoundingBox {
 public:
  explicit BoundingBox(const Columns& columns) : columns_(columns), parameters_(columns.sampled.size()) {}

  void add(std::span<const WeightedPoint> draws);

  /// False if some parameter never moved.
  bool has_volume() const;
  /// A periodic parameter has no range to leave.
  bool is_outside(const double* point, std::size_t parameter, double margin) const;
  /// In every parameter, and in ln posterior, of which no value is too high.
  bool contains(const double* point, double margin) const;

 private:
  struct Range {
    double low = INFINITY, high = -INFINITY;

    void add(double value);
    double room(double margin) const { return margin * (high - low); }
  };

  const Columns& columns_;
  std::vector<Range> parameters_;
  Range log_posterior_;
};

}  // namespace ergode::core
