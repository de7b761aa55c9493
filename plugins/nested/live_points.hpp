// The points that a run holds above its likelihood threshold.
#pragma once

#include <ergode/space.hpp>
#include <kit/weighted/log_sums.hpp>
#include <vector>

#include "point_set.hpp"

namespace ergode::nested {

/// The posterior weight of some dead points, and their mean.
struct DeadWeight {
  double log_weight = kit::log_of_zero;
  double log_squares = kit::log_of_zero;  ///< the sum of the squared weights
  double best_loglike = kit::log_of_zero;
  std::vector<double> means;  ///< of each parameter; of a periodic one, of its cosine and its sine

  void merge(const DeadWeight& other);
  void state(auto& archive) { archive(log_weight, log_squares, best_loglike, means); }
};

struct LivePoint {
  double loglike = 0;
  std::vector<double> unit;
  Point point;
  std::uint32_t mode = 0;
  DeadWeight
      dead_weight;  ///< inherited from neighbours that died, to follow this point when its mode divides

  void state(auto& archive) { archive(loglike, unit, point, mode, dead_weight); }
};

/// By falling likelihood.
using LivePoints = std::vector<LivePoint>;

}  // namespace ergode::nested
