// When to look at a Markov run's statistics, and what to conclude. It counts in steps and never in seconds,
// so that a seed always gives the same run.
#pragma once

#include <ergode/archive.hpp>
#include <functional>

#include "config/run_settings.hpp"
#include "store/draw_store.hpp"

namespace ergode::core {

class StopRule {
 public:
  enum class Finding : std::uint8_t { go_on, met, heavy_tail, stalled };

  /// When warm-up ends, at `step`.
  void begin(const StopSettings& stop, std::uint64_t step, std::size_t streams);
  std::uint64_t next_check() const { return next_check_; }

  /// `effort` is the evaluations of each chain since the stage began. `probe_tails` gives each parameter's
  /// truncation bias, and is called only if the rule is otherwise met.
  Finding check(const StopSettings& stop, DrawStore& store, std::uint64_t step, std::size_t streams,
                std::uint64_t effort, const std::function<std::vector<double>()>& probe_tails);

  const std::vector<CheckRecord>& history() const { return history_; }
  /// Of sampling, by the last check's forecast; NaN if there is none.
  double share_done(std::uint64_t step) const;
  /// Names the worst parameter of the last check.
  std::string shortfall(const StopSettings& stop) const;

  void state(Archive& archive) { archive(began_, next_check_, forecast_, history_, parameter_); }

 private:
  /// How near the widths and limits are to the precision that is wanted.
  struct Precision {
    double growth_needed = 0;  // of the run; at most 1 if they have it
    std::string parameter;     // that needs it
    bool widths_known = true;
    double patience = 0;  // the growth, since ESS and R-hat were first met, after which to give up
  };

  static Precision measure_precision(const StopSettings& stop, DrawStore& store,
                                     std::span<const double> truncation_bias = {});
  double growth_since_mixed(const StopSettings& stop) const;
  bool stalled(std::uint64_t effort, std::size_t dimension) const;

  std::uint64_t began_ = 0, next_check_ = 0;
  double forecast_ = unknown;  // the steps that sampling will take
  std::vector<CheckRecord> history_;
  std::string parameter_;
};

}  // namespace ergode::core
