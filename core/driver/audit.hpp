// The driver's own checks of a stage's draws, for faults that neither R-hat nor the ESS shows.
#pragma once

#include "driver/chain_host.hpp"
#include "driver/ending.hpp"
#include "driver/missed_mode.hpp"

namespace ergode::core {

/// Whether the sampler says that its rows are the nodes of a quadrature rule, by giving `effective_nodes`.
bool is_quadrature(const Summary& summary);

/// Of the draws as they stand: it is out of date once a chain steps.
class Audit {
 public:
  struct Subject {
    const SamplerPlugin& plugin;
    const DrawStore& store;
    const StopSettings& stop;
    std::uint64_t stage, seed;
    bool emulated;  ///< true evaluations cannot be compared with such draws, and their sampler audits them
                    ///< itself
  };

  /// `seen` is of the whole run so far.
  Audit(const RunContext& run, const Subject& subject, Tally seen, std::uint64_t evaluations_left);
  Audit(const Audit&) = delete;
  Audit& operator=(const Audit&) = delete;

  /// As estimate_truncation_bias, worked out once. Throws Interrupted.
  const std::vector<double>& truncation_bias();
  /// Adds what it finds to `remarks`, which holds the sampler's.
  void review(Ending ending, Summary& summary, std::vector<Remark>& remarks);

  /// Of its own evaluations.
  const Tally& tally() const { return account_.tally; }
  /// The whole run's point of highest posterior; empty if there is none.
  const std::vector<double>& best() const;

 private:
  Evaluate evaluator();
  std::optional<Remark> check_constant_likelihood() const;
  std::optional<Remark> check_tilted_floor(bool may_search);
  std::optional<std::vector<double>> search_prior_above(double loglike);
  std::optional<Remark> check_missed_mode();
  std::optional<Remark> probe_tails(Summary& summary);
  void check_tails(Ending ending, const Summary& summary, std::vector<Remark>& remarks) const;

  const RunContext& run_;
  const Subject subject_;
  const Tally seen_;
  Account account_;
  const std::uint64_t seed_;
  std::optional<std::vector<double>> truncation_bias_;
};

}  // namespace ergode::core
