// The statistics of several Markov chains together.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "statistics/chain_history.hpp"
#include "statistics/rank_statistics.hpp"

namespace ergode::core {

/// How many draws of each chain a run keeps for its quantiles, ESS and R-hat.
std::uint64_t history_capacity(const Columns& columns, std::size_t chains, double wanted_ess);

/// A warning for the chains that are stuck, and one for those that disagree with the others.
std::vector<std::string> find_troubled_chains(const Columns& columns,
                                              const std::vector<const ChainHistory*>& chains);

/// Ranks see as many draws of each chain as the shortest has; moments see all.
class MarkovStatistics {
 public:
  explicit MarkovStatistics(const Columns& columns) : columns_(columns) {}

  /// Call it whenever the chains have changed. `most_draws` of each are ranked.
  void look_at(const std::vector<const ChainHistory*>& chains, std::uint64_t most_draws = UINT64_MAX);

  // These are worked out once for each look. The ranks alone cost a third as much.
  const RankSummary& ranks(std::size_t column);
  const ParameterSummary& parameter(std::size_t column);

  /// Sets `weighted`, `chains`, `draws`, `thinning`, `acceptance` and `parameters`.
  void summarise(Summary& summary);

 private:
  double discount() const;
  RankSummary discounted(RankSummary ranks) const;
  std::vector<std::vector<WeightedPoint>> thinned_chains() const;
  void add_errors(RankStatistics& ranker, const RankSummary& ranked, std::size_t column,
                  ParameterSummary& parameter) const;
  void add_errors_of_finite_draws(std::size_t column, ParameterSummary& parameter) const;

  const Columns& columns_;
  std::vector<const ChainHistory*> chains_;  // those with draws
  std::uint64_t stride_ = 1, ranked_draws_ = 0;
  Moments moments_{0};
  RankStatistics ranker_;
  std::vector<std::optional<RankSummary>> ranks_;
  std::vector<std::optional<ParameterSummary>> parameters_;
};

/// The least at which all the chains have kept their draws.
std::uint64_t common_stride(const std::vector<const ChainHistory*>& chains);

/// What the chains have kept, at one stride.
std::vector<WeightedPoint> pooled_points(const std::vector<const ChainHistory*>& chains);

}  // namespace ergode::core
