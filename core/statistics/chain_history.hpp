// What is remembered of one Markov chain, in bounded memory.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "statistics/weighted_points.hpp"

namespace ergode::core {

/// The least power of two that thins `draws` to at most `capacity`.
std::uint64_t stride_for(std::uint64_t draws, std::uint64_t capacity);

/// Exact moments and counts of all draws, and the draws themselves at a stride that doubles whenever they
/// would pass the capacity. Its state follows from the rows alone, so it can be rebuilt from a chain file.
class ChainHistory {
 public:
  ChainHistory(const Columns& columns, std::uint64_t capacity);

  /// Begins a row of `weight` equal draws.
  void add(const double* point, std::uint64_t weight = 1);
  /// Lengthens the last row.
  void repeat(std::uint64_t times = 1) { last_weight_ += times; }

  std::uint64_t capacity() const { return capacity_; }
  std::uint64_t draws() const { return closed_draws_ + last_weight_; }
  std::uint64_t moves() const { return moves_; }
  /// The most draws in a row at one place.
  std::uint64_t longest_stay() const { return std::max(longest_stay_, draws() - arrival_); }
  const std::vector<double>& last() const { return last_; }
  Moments moments() const;

  /// Draws 0, stride, 2 stride... before draw `end`, with repeats as weights. `stride` is a power of two,
  /// and at least stride_for(draws(), capacity()). Valid until the next `add`.
  std::vector<WeightedPoint> thinned(std::uint64_t stride, std::uint64_t end) const;

 private:
  struct Span {
    std::uint64_t begin, end;

    std::uint64_t count(std::uint64_t stride) const;
  };

  void close_last_row();
  void thin();
  double* slot(std::size_t row) {
    return blocks_[row / rows_per_block].data() + row % rows_per_block * size_;
  }
  const double* slot(std::size_t row) const {
    return blocks_[row / rows_per_block].data() + row % rows_per_block * size_;
  }

  static constexpr std::size_t rows_per_block = 128;

  std::size_t dimension_, size_;
  std::uint64_t capacity_;
  std::uint64_t stride_ = 1;
  std::vector<std::vector<double>> blocks_;  // growing one array would copy it, and double the peak
  std::vector<Span> spans_;                  // which draws each kept row stands for
  Moments closed_moments_;
  std::uint64_t closed_draws_ = 0;
  std::vector<double> last_;
  std::uint64_t last_weight_ = 0;
  std::uint64_t moves_ = 0, arrival_ = 0, longest_stay_ = 0;
};

}  // namespace ergode::core
