// Follows the separate modes of the posterior, and each one's share of the evidence.
#pragma once

#include <ergode/chain.hpp>
#include <optional>

#include "bound.hpp"

namespace ergode::nested {

struct Mode {
  double log_evidence, effective_size, best_loglike;
  std::vector<double> mean;
};

/// Every live point belongs to a mode. A dying point leaves its weight to its nearest neighbour in that
/// mode, so when a mode divides, its past divides with it and no dead point need be kept.
class Modes {
 public:
  explicit Modes(Space space) : space_(space), scales_(space.dimension(), 1) {}

  /// The mode of a new point.
  std::uint32_t classify(Position unit, const LivePoints& live, const Bound& bound) const;
  /// `dead` is no longer among `survivors`.
  void add_dead(const LivePoint& dead, double log_weight, std::span<LivePoint> survivors);

  /// After the bound is built, divides the modes that lie on several islands and joins those that share one.
  /// A few evaluations between their closest points decide whether the likelihood really falls there.
  void regroup(Chain& chain, LivePoints& live, const Bound& bound, const std::vector<Members>& members,
               double threshold);
  /// Peaks that part only above most of their weight are bumps on one mode.
  void stop_dividing() { dividing_ = false; }

  /// By falling evidence, once every point is dead.
  std::vector<Mode> list() const;

  void state(auto& archive) { archive(dead_weights_, mode_of_ellipsoid_, scales_, dividing_); }

 private:
  double separation(Position a, Position b, double enough) const;
  bool connected(Chain& chain, const LivePoints& live, const Members& one, const Members& other,
                 double threshold) const;
  void join(Chain& chain, LivePoints& live, const Members& island, double threshold);
  void divide(Chain& chain, LivePoints& live, const std::vector<Members>& islands, double threshold);

  Space space_;
  std::vector<DeadWeight> dead_weights_{1};                      // per mode: what no live point holds
  std::vector<std::optional<std::uint32_t>> mode_of_ellipsoid_;  // if all its points agree
  std::vector<double> scales_;                                   // 1 / a typical ellipsoid's widths
  bool dividing_ = true;
};

}  // namespace ergode::nested
