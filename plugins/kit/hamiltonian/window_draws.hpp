// From the draws of warm-up windows to what a metric is fitted to.
#pragma once

#include <kit/hamiltonian/gradient_chain.hpp>

namespace ergode::kit {

using Windows = std::vector<const WindowDraws*>;

inline bool has_wall(const Space& space, std::size_t i) {
  return !space.periodic(i) && (std::isfinite(space.lower()[i]) || std::isfinite(space.upper()[i]));
}

/// Moves the geometry's centre and spread to those of the draws, and reshapes its coordinates to suit. The
/// metric keeps its meaning. False if there are too few draws.
bool recentre_on(Geometry& geometry, const Space& space, const Windows& windows);

/// In the geometry's coordinates. Each window is centred by itself, so chains in different modes give the
/// shape of a mode.
CentredDraws centred_draws_of(const Windows& windows, const Geometry& geometry, const Space& space,
                              bool walls_hidden);

/// Whether the log-density rose during the window by more than it fluctuates in equilibrium.
bool still_climbing(const WindowDraws& window, std::size_t dimension);
/// Whether it rose by so much that the chain must still be far from the posterior.
bool far_below(const WindowDraws& window, std::size_t dimension);

/// Whether all the chains are at about the same log-density.
bool at_one_level(const Windows& windows, std::size_t dimension);

}  // namespace ergode::kit
