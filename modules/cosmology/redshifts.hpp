// Reads the arrays in `distances` at a survey's redshifts.
#pragma once

#include <algorithm>
#include <array>
#include <ergode/module.hpp>
#include <sstream>

namespace cosmology {

/// The polynomial through the six grid points nearest to one redshift.
class Stencil {
 public:
  static constexpr std::size_t size = 6;

  template <class Number>
  Stencil(std::span<const Number> grid, double z) {
    const auto above = static_cast<std::size_t>(std::upper_bound(grid.begin(), grid.end(), z) - grid.begin());
    first_ = std::clamp(above, size / 2, grid.size() - size / 2) - size / 2;
    const auto node = [&](std::size_t i) { return ergode::value_of(grid[first_ + i]); };
    for (std::size_t i = 0; i < size; ++i) {
      double numerator = 1, denominator = 1;
      for (std::size_t j = 0; j < size; ++j) {
        if (j == i) continue;
        numerator *= z - node(j);
        denominator *= node(i) - node(j);
      }
      weights_[i] = numerator / denominator;
    }
  }

  template <class Number>
  Number operator()(std::span<const Number> values) const {
    return ergode::dot(weights_, values.subspan(first_, size));
  }

 private:
  std::size_t first_;
  std::array<double, size> weights_;
};

/// A fixed grid, such as the background module's, is searched once. A bridged module's is searched anew in
/// each call.
class Redshifts {
 public:
  Redshifts(ergode::Setup& setup, std::vector<double> wanted)
      : wanted_(std::move(wanted)), grid_(setup.input_array("distances.z")) {
    const ergode::Found found = setup.find("distances.z");
    if (!found.fixed() || found.value.type != ERGODE_REAL) return;
    const std::span<const double> grid = ergode::elements<double>(found.value);
    check_grid(grid);
    for (const double z : wanted_) stencils_.emplace_back(grid, z);
  }

  /// One of the grid's arrays at each redshift, in the block's scratch space.
  auto read(auto& block, ergode::InputArray array) const {
    const auto grid = block[grid_], values = block[array];
    if (values.size() != grid.size()) throw std::runtime_error("the arrays in 'distances' differ in length");
    const auto result = block.scratch(wanted_.size());
    if (stencils_.empty()) {
      check_grid(grid);
      for (std::size_t i = 0; i < result.size(); ++i) result[i] = Stencil(grid, wanted_[i])(values);
    } else {
      for (std::size_t i = 0; i < result.size(); ++i) result[i] = stencils_[i](values);
    }
    return result;
  }

 private:
  template <class Number>
  void check_grid(std::span<const Number> grid) const {
    if (grid.size() < Stencil::size || std::ranges::adjacent_find(grid, std::greater_equal()) != grid.end())
      throw std::runtime_error("distances.z must ascend through at least 6 redshifts: see the option nz");
    const auto [lowest, highest] = std::ranges::minmax(wanted_);
    if (lowest >= grid.front() && highest <= grid.back()) return;
    std::ostringstream message;
    message << "the data run from z = " << lowest << " to " << highest << ", but distances.z only from "
            << ergode::value_of(grid.front()) << " to " << ergode::value_of(grid.back())
            << ": see the option zmax of the module that writes it";
    throw std::runtime_error(message.str());
  }

  std::vector<double> wanted_;
  ergode::InputArray grid_;
  std::vector<Stencil> stencils_;
};

}  // namespace cosmology
