// The effective sample size of sequences of equal length, by Geyer's initial monotone sequence.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace ergode::core {

/// R-hat from each sequence's mean and unbiased variance.
double scale_reduction(const std::vector<double>& means, const std::vector<double>& variances,
                       std::size_t length);

/// A sequence x is held as its jumps and its sums from each place to the end, T. Then the sum of x[i] x[i +
/// k] is that of jump[b] T[b + k], which costs by the jump: a Metropolis chain has few, and a tail indicator
/// fewer.
class SplitSequences {
 public:
  /// Makes room for at least two sequences of at least two values, each in at most `runs` runs.
  void shape(std::size_t count, std::size_t length, std::size_t runs);

  /// Sets a sequence from its runs of equal values.
  void set(std::size_t index, std::span<const double> values, const std::uint32_t* repeats, double mean);

  /// `variances` are unbiased. 0 if all values are equal.
  double effective_size(const std::vector<double>& means, const std::vector<double>& variances);

 private:
  struct Jump {
    double size;
    std::uint32_t place;
    std::uint32_t sums;  // where in its sequence's sums it begins
  };

  std::span<const Jump> jumps(std::size_t index) const {
    return {&jumps_[index * runs_], jump_counts_[index]};
  }
  void add_pairs_directly();
  void find_all_pairs();

  std::size_t length_ = 0, runs_ = 0, parity_size_ = 0;
  std::vector<Jump> jumps_;
  std::vector<std::size_t> jump_counts_;
  std::vector<double> sums_;   // per sequence, T[j] + T[j + 1] for even j and then for odd j
  std::vector<double> draws_;  // one sequence written out
  std::vector<double> pairs_;  // the products at lags 2m and 2m + 1, summed over all sequences
};

}  // namespace ergode::core
