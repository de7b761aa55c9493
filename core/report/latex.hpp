#pragma once

#include <string_view>

#include "report/svg.hpp"

namespace ergode::core::report {

/// A label in LaTeX's maths, with Greek letters, common symbols, accents and scripts as such. A command that
/// it does not know shows as its name.
Text from_latex(std::string_view source);

}  // namespace ergode::core::report
