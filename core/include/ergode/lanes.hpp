// A few numbers at a time, for likelihoods whose time goes on exp and log: Eigen vectorises those, and the
// compiler does not. On a whole array Eigen treats the ends apart, by where they lie in memory, so that equal
// inputs could give results that differ in the last place. Link the module to Eigen3::Eigen.
#pragma once

#include <Eigen/Core>
#include <cstddef>

namespace ergode {

inline constexpr std::size_t lane_count = 8;
using Lanes = Eigen::Array<double, lane_count, 1>;

/// The least multiple of `lane_count` that holds `count`.
constexpr std::size_t padded(std::size_t count) { return (count + lane_count - 1) / lane_count * lane_count; }

inline Lanes lanes_at(const double* first) { return Eigen::Map<const Lanes>(first); }

}  // namespace ergode
