// The Metropolis-Hastings accept step.
#pragma once

#include <cmath>
#include <ergode/random.hpp>

namespace ergode::kit {

/// The acceptance rate at which a Langevin chain is fastest in many dimensions (Roberts and Rosenthal 1998).
inline constexpr double optimal_langevin_acceptance = 0.574;

/// min(1, exp(log_ratio)); 0 for NaN.
inline double acceptance_probability(double log_ratio) {
  if (log_ratio >= 0) return 1;
  return log_ratio < 0 ? std::exp(log_ratio) : 0;
}

struct Decision {
  double probability = 0;  ///< less noisy than `accepted`, so adapt on this
  bool accepted = false;
};

/// `log_ratio` is ln [target(y) q(x|y)] - ln [target(x) q(y|x)], for a move from x to y.
inline Decision accept(Random& random, double log_ratio) {
  const double probability = acceptance_probability(log_ratio);
  return {probability, random.uniform() < probability};
}

/// Counts decisions, for a rate.
struct Tally {
  std::uint64_t tried = 0, accepted = 0;

  void add(bool was_accepted) {
    ++tried;
    accepted += was_accepted;
  }
  Tally& operator+=(const Tally& other) {
    tried += other.tried;
    accepted += other.accepted;
    return *this;
  }
  double rate() const { return tried ? static_cast<double>(accepted) / static_cast<double>(tried) : 0; }
};

}  // namespace ergode::kit
