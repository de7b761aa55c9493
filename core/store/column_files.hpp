// The names of a chain's columns: in its header, and in the two files that tell GetDist about them.
#pragma once

#include <filesystem>

#include "statistics/columns.hpp"

namespace ergode::core {

/// The first line of a chain file, with its line end.
std::string chain_header(const Columns& columns);

/// Writes chain.paramnames and chain.ranges.
void write_getdist_files(const std::filesystem::path& folder, const Columns& columns);

}  // namespace ergode::core
