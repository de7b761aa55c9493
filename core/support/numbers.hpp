// Numbers that stand for no bound, and for no value.
#pragma once

#include <limits>

namespace ergode::core {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

}  // namespace ergode::core
