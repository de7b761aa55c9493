// Says how two settings trees differ, as when a run is resumed with another pipeline.
#pragma once

#include "config/setting.hpp"

namespace ergode::core {

/// One line for each change, such as "run.chains was 4 and is now 8". `1` equals `1.0`, and the order of
/// keys matters only among sampled parameters.
std::vector<std::string> differences(const Setting& before, const Setting& now);

}  // namespace ergode::core
