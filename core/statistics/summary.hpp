// What a run found: the content of summary.json, and of the text that ends a run.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "statistics/columns.hpp"
#include "support/value.hpp"

namespace ergode::core {

inline constexpr std::array<double, 7> quantile_levels{0.025, 0.05, 0.16, 0.5, 0.84, 0.95, 0.975};

/// One number for each of those levels.
using Quantiles = std::array<double, quantile_levels.size()>;
inline constexpr Quantiles unknown_quantiles{unknown, unknown, unknown, unknown, unknown, unknown, unknown};

/// One value's posterior. What does not apply, such as R-hat for weighted draws, is NaN.
struct ParameterSummary {
  std::string name;
  std::string label;
  bool derived = false;
  double mean = unknown;
  double sd = unknown;
  double mcse = unknown;  ///< the Monte Carlo error of the mean
  double mcse_sd = unknown;
  Quantiles quantiles = unknown_quantiles;
  Quantiles mcse_quantiles = unknown_quantiles;
  double tail_shape = unknown;        ///< see statistics/tails.hpp
  bool tail_cut_short = false;        ///< the same
  double truncation_bias = 0;         ///< see driver/tail_probe.hpp; only a run can find it
  std::uint64_t nonfinite_draws = 0;  ///< of a derived value; the statistics leave them out
  double ess_bulk = unknown;          ///< for weighted draws both are Kish's
  double ess_tail = unknown;
  double rhat = unknown;
  double circular_mean = unknown;  ///< of a periodic parameter
  double circular_sd = unknown;
};

using NamedValues = std::vector<std::pair<std::string, double>>;

struct BestPoint {
  double logpost = unknown;
  double loglike = unknown;
  double chi2 = unknown;
  NamedValues parameters;
  NamedValues derived;
};

/// From a point in abi.h's layout, with chi2 = -2 loglike.
BestPoint best_point(const Columns& columns, const double* point);

struct Evidence {
  double value = unknown;  ///< ln Z
  double error = unknown;
};

struct ModuleSummary {
  std::string name;
  double seconds = 0;
  std::uint64_t calls = 0;
  std::uint64_t failures = 0;
  std::uint64_t rejections = 0;
  std::vector<std::string> reads;
  std::vector<std::string> writes;
};

/// One look at the stop rule.
struct CheckRecord {
  std::uint64_t draws = 0;  ///< per chain
  double ess = unknown;
  double rhat = unknown;
};

struct Summary {
  static constexpr int format = 1;

  std::string sampler;              ///< of the last stage
  std::vector<std::string> stages;  ///< all of them
  std::uint64_t seed = 0;
  bool converged = false;
  std::string stop_reason;
  std::uint64_t evaluations = 0;
  std::uint64_t gradients = 0;
  std::uint64_t failures = 0;
  double seconds = unknown;
  std::vector<std::string> warnings;

  // DrawStore::summarise fills this group.
  bool weighted = false;
  std::uint64_t chains = 0;
  std::uint64_t draws = 0;      ///< over all chains, after warm-up
  std::uint64_t thinning = 1;   ///< quantiles, ESS and R-hat saw one draw in this many
  double acceptance = unknown;  ///< the share of those steps that moved
  std::vector<ParameterSummary> parameters;

  std::optional<BestPoint> best;  ///< by posterior density
  double max_loglike = unknown;   ///< the highest seen, wherever that was
  std::optional<Evidence> log_evidence;
  std::vector<ModuleSummary> modules;
  std::vector<CheckRecord> history;
  std::uint64_t discarded = 0;  ///< draws of each chain after warm-up that the driver dropped as a transient
  std::uint64_t restarts = 0;   ///< of warm-up, because chains were stranded
  std::map<std::string, Value> diagnostics;  ///< the sampler's; dots in a key nest it
};

}  // namespace ergode::core
