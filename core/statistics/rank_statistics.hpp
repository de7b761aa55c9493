// Rank-normalised split R-hat, and bulk and tail ESS (Vehtari, Gelman, Simpson, Carpenter and Buerkner 2021).
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "statistics/split_sequences.hpp"
#include "statistics/tails.hpp"
#include "statistics/weighted_points.hpp"

namespace ergode::core {

struct RankSummary {
  Quantiles quantiles = unknown_quantiles;
  double ess_bulk = unknown, ess_tail = unknown, rhat = unknown;
};

struct MonteCarloErrors {
  double mean = unknown, sd = unknown;  ///< as shares of the sd
  Quantiles quantiles = unknown_quantiles;
};

/// Works on rows, not on draws, wherever it can: most of a Metropolis chain's draws are repeats.
class RankStatistics {
 public:
  /// Each chain's weights are whole, and sum to at least `length`. The points must outlive the calls below.
  void set_draws(const std::vector<std::vector<WeightedPoint>>& chains, std::size_t length);
  /// Takes at once the memory that this many draws could need.
  void reserve(std::size_t chains, std::size_t length);

  // All is NaN if a value is not finite, and all but the quantiles with fewer than four draws in a chain.

  RankSummary summarise(std::size_t column);
  MonteCarloErrors errors(std::size_t column);
  /// With the repeats as weights, and the log-likelihood from the column `loglike`.
  std::vector<WeightedValue> sorted_values(std::size_t column, std::size_t loglike);

 private:
  struct Run {
    const double* values;
    bool in_halves;  // the middle draw of a chain of odd length is in neither half
  };
  struct Entry {
    double value;
    std::uint32_t run;
    std::uint32_t count : 31, in_halves : 1;
  };

  /// False if a value is not finite.
  bool sort(std::size_t column);
  double quantile(double level) const;
  void fold(double centre);
  void score(const std::vector<Entry>& sorted);
  double normal_score(std::size_t twice_rank);
  void measure_halves();
  double effective_size();
  double ess_of_quantile(double level);

  std::size_t half_ = 0, draws_ = 0;
  std::vector<Run> runs_;
  std::vector<std::uint32_t> repeats_;                       // per run
  std::vector<std::pair<std::size_t, std::size_t>> halves_;  // ranges of runs
  std::vector<Entry> sorted_, folded_;
  std::optional<std::size_t> sorted_column_;
  std::vector<std::uint32_t> bin_ends_;
  std::vector<double> scores_;  // per run: what is being measured
  std::vector<double> known_scores_;
  std::vector<double> means_, variances_;
  SplitSequences sequences_;
};

}  // namespace ergode::core
