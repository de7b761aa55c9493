// Positions in the unit cube.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace ergode::nested {

using Position = std::span<const double>;
/// Some of a set's points, by index.
using Members = std::vector<std::uint32_t>;

class PointSet {
 public:
  explicit PointSet(std::size_t dimension) : dimension_(dimension) {}

  std::size_t dimension() const { return dimension_; }
  std::size_t size() const { return numbers_.size() / dimension_; }
  Position operator[](std::size_t i) const { return {&numbers_[i * dimension_], dimension_}; }

  /// Adds a point and returns it, to fill in.
  std::span<double> add() {
    numbers_.resize(numbers_.size() + dimension_);
    return std::span(numbers_).last(dimension_);
  }
  void clear() { numbers_.clear(); }

 private:
  std::size_t dimension_;
  std::vector<double> numbers_;
};

inline bool in_unit_cube(Position position) {
  for (const double u : position)
    if (!(u > 0 && u < 1)) return false;
  return true;
}

}  // namespace ergode::nested
