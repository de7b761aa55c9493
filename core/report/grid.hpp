// Values on a square grid, or on one row of it.
#pragma once

#include <array>
#include <vector>

#include "report/svg.hpp"

namespace ergode::core::report {

inline constexpr int grid_size = 96;

using GridRow = std::array<float, grid_size>;
using Grid = std::vector<GridRow>;

/// Convolved with a normal kernel of these widths, in cells. All outside the grid counts as 0.
Grid smooth(const Grid& grid, Point widths);

/// Closed outlines of where the values reach `level`, in cells, by marching squares.
std::vector<std::vector<Point>> trace_contours(const Grid& grid, float level);

}  // namespace ergode::core::report
