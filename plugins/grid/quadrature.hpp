// Sums a grid's weights, and judges how far the sum can be trusted.
#pragma once

#include <array>
#include <ergode/math.hpp>
#include <kit/weighted/log_sums.hpp>

#include "lattice.hpp"

namespace ergode::grid {

class Quadrature {
 public:
  void add(const std::vector<Axis>& axes, std::span<const std::size_t> position, double log_weight) {
    halves_.resize(std::size_t{1} << axes.size(), kit::log_of_zero);
    thirds_.resize(3 * axes.size(), kit::log_of_zero);
    weights_.add(log_weight);
    std::size_t half = 0;
    double beyond = 0;  // the mass past an open end, in units of this node's
    for (std::size_t i = 0; i < axes.size(); ++i) {
      const Axis& axis = axes[i];
      half = 2 * half + position[i] % 2;
      double& third = thirds_[3 * i + position[i] % 3];
      third = log_add_exp(third, log_weight);
      if (position[i] == 0) beyond = std::max(beyond, mass_beyond(axis, axis.low == axis.least));
      if (position[i] == axis.count - 1) beyond = std::max(beyond, mass_beyond(axis, axis.high == axis.most));
    }
    halves_[half] = log_add_exp(halves_[half], log_weight);
    if (beyond > 0) log_open_ends_ = log_add_exp(log_open_ends_, log_weight + std::log(beyond));
  }

  const kit::WeightTally& weights() const { return weights_; }
  /// About the share of the weight that lies past end nodes with more of the prior beyond them.
  double open_end_share() const { return std::exp(log_open_ends_ - weights_.log_sum()); }

  /// Of ln Z: the scatter among the grids of every second node, which overstates it for a smooth posterior.
  /// Those grids agree on a peak midway between nodes, however narrow, but those of every third do not.
  double error() const {
    constexpr double unresolved_scatter = 0.5;  // of the thirds: less is only their own coarseness
    double error = scatter(halves_);
    for (std::size_t i = 0; i < thirds_.size(); i += 3)
      if (const double coarser = scatter(std::span(thirds_).subspan(i, 3)); coarser > unresolved_scatter)
        error = std::max(error, coarser);
    constexpr double unseen = 3e-5;  // the most that a normal peak can err by and pass both
    return error + open_end_share() + unseen;
  }

  void state(auto& archive) { archive(weights_, halves_, thirds_, log_open_ends_); }

 private:
  /// Where a zoom has cut the axis the posterior is falling fast. At the last normal score z only the prior
  /// is known to, over a distance of 1 / z, against half a spacing for the end node.
  static double mass_beyond(const Axis& axis, bool outermost) {
    if (!outermost) return 1;
    return axis.linear ? 0 : std::max(1.0, 2 / (axis.most * axis.spacing()));
  }

  double scatter(std::span<const double> log_sums) const {
    const auto count = static_cast<double>(log_sums.size());
    double squares = 0;
    for (const double log_sum : log_sums)
      squares += std::pow(count * std::exp(log_sum - weights_.log_sum()) - 1, 2);
    return std::sqrt(squares / count);
  }

  kit::WeightTally weights_;
  std::vector<double> halves_;  // log-sums, by which of a node's positions are odd
  std::vector<double> thirds_;  // log-sums, for each axis by position modulo 3
  double log_open_ends_ = kit::log_of_zero;
};

}  // namespace ergode::grid
