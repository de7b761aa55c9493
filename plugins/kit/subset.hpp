// The parameters that one piece of a sampler moves.
#pragma once

#include <cmath>
#include <ergode/space.hpp>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

namespace ergode::kit {

/// a - b, the short way round if `period` is not 0.
inline double periodic_difference(double a, double b, double period) {
  return period == 0 ? a - b : std::remainder(a - b, period);
}

/// Some of a space's parameters, in an order of its own. Coordinate j is parameter `subset[j]`.
class Subset {
 public:
  Subset() = default;
  /// With no `parameters`, all of them.
  explicit Subset(const Space& space, std::vector<std::size_t> parameters = {})
      : parameters_(std::move(parameters)) {
    if (parameters_.empty()) {
      parameters_.resize(space.dimension());
      std::iota(parameters_.begin(), parameters_.end(), 0);
    }
    for (const std::size_t i : parameters_) {
      in_order_ = in_order_ && i == periods_.size();
      periods_.push_back(space.periodic(i) ? space.upper()[i] - space.lower()[i] : 0);
      any_periodic_ = any_periodic_ || space.periodic(i);
    }
  }

  std::size_t size() const { return parameters_.size(); }
  std::size_t operator[](std::size_t coordinate) const { return parameters_[coordinate]; }
  /// By coordinate; 0 where it is not periodic.
  const std::vector<double>& periods() const { return periods_; }
  bool any_periodic() const { return any_periodic_; }

  /// Picks the coordinates out of one value per parameter.
  void gather(std::span<const double> all, std::span<double> coordinates) const {
    for (std::size_t j = 0; j < size(); ++j) coordinates[j] = all[parameters_[j]];
  }

  /// Adds a multiple of `move`, which is by coordinate, to one value per parameter.
  void add_to(std::span<double> all, double factor, std::span<const double> move) const {
    if (in_order_) {
      for (std::size_t j = 0; j < move.size(); ++j) all[j] += factor * move[j];
    } else {
      for (std::size_t j = 0; j < move.size(); ++j) all[parameters_[j]] += factor * move[j];
    }
  }

  void state(auto& archive) { archive(parameters_, periods_, any_periodic_, in_order_); }

 private:
  std::vector<std::size_t> parameters_;
  std::vector<double> periods_;
  bool any_periodic_ = false;
  bool in_order_ = true;  // coordinate j is parameter j
};

}  // namespace ergode::kit
