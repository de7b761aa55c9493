// The effective sample size of sequences of equal length, by Geyer's initial monotone sequence.
#pragma once

#include <cstddef>
#include <vector>

namespace ergode::core {

/// R-hat from each sequence's mean and unbiased variance.
double scale_reduction(const std::vector<double>& means, const std::vector<double>& variances,
                       std::size_t length);

class SplitSequences {
 public:
  /// At least two sequences of at least two values.
  void shape(std::size_t count, std::size_t length);
  /// Writing may run a little past a sequence's end, if the sequences are filled in order.
  double* sequence(std::size_t index) { return values_.data() + index * (length_ + padding); }

  /// `variances` are unbiased, and the sequences have had their `means` taken off. 0 if all values are equal.
  double effective_size(const std::vector<double>& means, const std::vector<double>& variances);

  static constexpr std::size_t padding = 32;

 private:
  void add_lags_directly();
  void find_all_lags();

  std::size_t count_ = 0, length_ = 0;
  std::vector<double> values_;
  std::vector<double> products_;  // by lag, summed over sequences
};

}  // namespace ergode::core
