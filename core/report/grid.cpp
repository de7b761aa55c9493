#include "report/grid.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace ergode::core::report {
namespace {

/// From -reach to reach.
std::vector<float> normal_kernel(double width) {
  const int reach = static_cast<int>(std::min(3.5 * width + 1, grid_size - 1.0));
  std::vector<float> kernel;
  double total = 0;
  for (int i = -reach; i <= reach; ++i)
    total += kernel.emplace_back(static_cast<float>(std::exp(-0.5 * i * i / (width * width))));
  for (float& value : kernel) value /= static_cast<float>(total);
  return kernel;
}

/// The sum of `count` rows, `stride` apart, each times its factor.
GridRow combine(const float* rows, std::size_t stride, const float* factors, int count) {
  GridRow sum{};
  for (int k = 0; k < count; ++k, rows += stride) {
#pragma GCC unroll 12
    for (int i = 0; i < grid_size; ++i) sum[i] += factors[k] * rows[i];
  }
  return sum;
}

struct Node {
  int x, y;

  auto operator<=>(const Node&) const = default;
};

/// The side of a cell, from its node inside the region to its node outside.
using Crossing = std::pair<Node, Node>;

}  // namespace

Grid smooth(const Grid& grid, Point widths) {
  const int rows = static_cast<int>(grid.size());
  std::vector<float> kernel = normal_kernel(widths.x), across(grid.size() * grid_size);
  int reach = static_cast<int>(kernel.size() / 2);
  std::array<float, 3 * grid_size> padded{};
  for (int y = 0; y < rows; ++y) {
    std::ranges::copy(grid[y], &padded[grid_size]);
    std::ranges::copy(combine(&padded[grid_size - reach], 1, kernel.data(), 2 * reach + 1),
                      &across[y * grid_size]);
  }
  kernel = rows > 1 ? normal_kernel(widths.y) : std::vector{1.0F};
  reach = static_cast<int>(kernel.size() / 2);
  Grid result(rows);
  for (int y = 0; y < rows; ++y) {
    const int first = std::max(0, y - reach), last = std::min(rows - 1, y + reach);
    result[y] = combine(&across[first * grid_size], grid_size, &kernel[first - y + reach], last - first + 1);
  }
  return result;
}

std::vector<std::vector<Point>> trace_contours(const Grid& grid, float level) {
  const auto on_grid = [](Node n) { return n.x >= 0 && n.x < grid_size && n.y >= 0 && n.y < grid_size; };
  const auto inside = [&](Node n) { return on_grid(n) && grid[n.y][n.x] >= level; };
  // Going round a cell, the outline runs from a side that leaves the region to the next that enters it.
  std::map<Crossing, Crossing> next;
  for (int y = -1; y < grid_size; ++y) {
    for (int x = -1; x < grid_size; ++x) {
      const std::array<Node, 4> corners{{{x, y}, {x + 1, y}, {x + 1, y + 1}, {x, y + 1}}};
      const std::array in{inside(corners[0]), inside(corners[1]), inside(corners[2]), inside(corners[3])};
      if (in[0] == in[1] && in[1] == in[2] && in[2] == in[3]) continue;
      for (std::size_t leaves = 0; leaves < 4; ++leaves) {
        if (!in[leaves] || in[(leaves + 1) % 4]) continue;
        std::size_t enters = leaves + 1;
        while (!in[(enters + 1) % 4]) ++enters;
        next[{corners[leaves], corners[(leaves + 1) % 4]}] = {corners[(enters + 1) % 4], corners[enters % 4]};
      }
    }
  }
  std::vector<std::vector<Point>> loops;
  while (!next.empty()) {
    std::vector<Point>& loop = loops.emplace_back();
    for (auto link = next.begin(); link != next.end();) {
      const auto [from, to] = link->first;
      const double high = grid[from.y][from.x];
      const double share = on_grid(to) ? (high - level) / (high - grid[to.y][to.x]) : 0;
      loop.push_back({from.x + share * (to.x - from.x), from.y + share * (to.y - from.y)});
      const Crossing following = link->second;
      next.erase(link);
      link = next.find(following);
    }
  }
  return loops;
}

}  // namespace ergode::core::report
