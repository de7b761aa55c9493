// Running weighted means and variances (West 1979), which keep their digits far from zero.
//
// The samplers' kit has the same recurrence in doubles, since a plugin cannot see the core. This one writes
// the summary, so it also takes values of any size, and ones that are not finite.
#pragma once

#include <cmath>
#include <vector>

#include "statistics/columns.hpp"

namespace ergode::core {

/// Values that are not finite are left out of their column, and counted.
class Moments {
 public:
  explicit Moments(std::size_t size) : sums_(size) {}

  void add(const double* values, double weight) {
    if (!(weight > 0)) return;
    for (std::size_t i = 0; i < sums_.size(); ++i) {
      if (std::isfinite(values[i])) {
        sums_[i].add(values[i], weight);
      } else {
        sums_[i].weight_left_out += weight;
      }
    }
  }

  void add(const Moments& other) {
    for (std::size_t i = 0; i < sums_.size(); ++i) {
      const Sums& theirs = other.sums_[i];
      if (theirs.weight > 0) sums_[i].add(static_cast<double>(theirs.mean), theirs.weight);
      sums_[i].squares += theirs.squares;
      sums_[i].weight_left_out += theirs.weight_left_out;
    }
  }

  double mean(std::size_t i) const {
    return sums_[i].weight > 0 ? static_cast<double>(sums_[i].mean) : unknown;
  }
  double sd(std::size_t i) const {
    return static_cast<double>(std::sqrt(sums_[i].squares / sums_[i].weight));
  }
  double weight_left_out(std::size_t i) const { return sums_[i].weight_left_out; }

 private:
  struct Sums {
    double weight = 0, weight_left_out = 0;
    long double mean = 0;     // far from zero, one row's share of a step is below a double's last digit
    long double squares = 0;  // its range holds the square of any double

    void add(double value, double more_weight) {
      const double before = weight;
      weight += more_weight;
      const double share = more_weight / weight, step = static_cast<double>(value - mean);
      mean += share * step;
      squares += static_cast<long double>(step) * step * (before * share);
    }
  };

  std::vector<Sums> sums_;
};

}  // namespace ergode::core
