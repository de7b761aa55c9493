// Running weighted means and variances (West 1979), which keep their digits far from zero.
#pragma once

#include <cmath>
#include <vector>

#include "results/columns.hpp"

namespace ergode::core {

class Moments {
 public:
  explicit Moments(std::size_t size) : means_(size), squares_(size) {}

  void add(const double* values, double weight) {
    if (!(weight > 0)) return;
    const double before = weight_;
    weight_ += weight;
    const double share = weight / weight_, gain = before * share;
    for (std::size_t i = 0; i < means_.size(); ++i) {
      const double step = values[i] - means_[i];
      means_[i] += share * step;
      squares_[i] += gain * step * step;
    }
  }

  void add(const Moments& other) {
    add(other.means_.data(), other.weight_);
    for (std::size_t i = 0; i < means_.size(); ++i) squares_[i] += other.squares_[i];
  }

  double mean(std::size_t i) const { return weight_ > 0 ? means_[i] : unknown; }
  double sd(std::size_t i) const { return std::sqrt(squares_[i] / weight_); }

 private:
  double weight_ = 0;
  std::vector<double> means_, squares_;
};

}  // namespace ergode::core
