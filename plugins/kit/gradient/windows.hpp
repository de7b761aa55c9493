// From the draws of warm-up windows to what a metric is fitted to.
#pragma once

#include <kit/gradient/explorer.hpp>

namespace ergode::kit {

using Windows = std::vector<const Window*>;

/// Moves the geometry's centre and spread to those of the draws. False if there are too few.
bool recentre_on(Geometry& geometry, const Space& space, const Windows& windows);

/// In the geometry's coordinates. Each window is centred by itself, so chains in different modes give the
/// shape of a mode.
Deviations deviations_of(const Windows& windows, const Geometry& geometry, const Space& space,
                         bool walls_hidden);

/// Whether the log-density rose during the window by more than it fluctuates in equilibrium.
bool still_climbing(const Window& window, std::size_t dimension);

}  // namespace ergode::kit
