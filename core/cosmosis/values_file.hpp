// Turns CosmoSIS's values and priors files into a pipeline's [parameters].
#pragma once

#include "cosmosis/ini.hpp"

namespace ergode::core {

/// Adds to `warnings` the priors that change nothing. Throws InputError.
Setting translate_parameters(const Ini& values, const std::vector<Ini>& priors,
                             std::vector<std::string>& warnings);

}  // namespace ergode::core
