// Proposals for one walker, built from other walkers that stand still meanwhile. Each gives the log of its
// Hastings factor.
#pragma once

#include <ergode/random.hpp>
#include <ergode/space.hpp>
#include <kit/walk/proposal.hpp>

namespace ergode::ensemble {

/// Goodman and Weare (2010): along the line through a partner, by a factor z in [1/a, a] of density z^-1/2.
inline double stretch_move(const Space& space, PointView partner, double a, Random& random,
                           std::span<double> x) {
  const double root = 1 + (a - 1) * random.uniform(), z = root * root / a;
  bool reversible = true;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double offset = z * space.difference(i, x[i], partner[i]);
    // Past the far side of a circle, the way back would be measured round the other side.
    if (space.periodic(i) && 2 * std::abs(offset) > space.upper()[i] - space.lower()[i]) reversible = false;
    x[i] = partner[i] + offset;
  }
  return reversible ? static_cast<double>(x.size() - 1) * std::log(z)
                    : -std::numeric_limits<double>::infinity();
}

/// Ter Braak (2006): by a multiple of the difference of two partners. One move in ten takes the whole
/// difference, which carries a walker from the first partner's mode to the second's.
inline double differential_move(const Space& space, PointView from, PointView to, Random& random,
                                std::span<double> x) {
  const double usual = kit::standard_scale(2 * x.size());
  constexpr double whole_share = 0.1;
  // Both multiples are jittered, so that the walkers are not confined to a lattice.
  constexpr double min_whole = 0.99, max_whole = 1.01, min_usual = 0.5, max_usual = 1.3;
  const bool whole = random.uniform() < whole_share;
  const double multiple =
      whole ? random.uniform(min_whole, max_whole) : usual * random.uniform(min_usual, max_usual);
  for (std::size_t i = 0; i < x.size(); ++i) x[i] += multiple * space.difference(i, to[i], from[i]);
  return 0;
}

}  // namespace ergode::ensemble
