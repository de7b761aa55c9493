#pragma once

#include <ergode/math.hpp>
#include <numbers>

namespace cosmology {

inline constexpr double speed_of_light = 299792.458;                     // km/s
inline constexpr double hubble_distance_times_h = speed_of_light / 100;  // Mpc

/// For a luminosity distance in Mpc.
auto distance_modulus(const auto& distance) { return 5 / std::numbers::ln10 * ergode::log(distance) + 25; }

}  // namespace cosmology
