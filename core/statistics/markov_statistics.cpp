#include "statistics/markov_statistics.hpp"

namespace ergode::core {
namespace {

constexpr double usual_draws = 1 << 17;
constexpr double usual_bytes = 1 << 28;
constexpr double most_draws_kept = 1 << 30;
constexpr std::uint64_t fewest_draws_per_chain = 256;

// Thinning lowers a chain's true ESS, but an estimate from the thinned draws can come out a little higher.
constexpr double thinned_ess_share = 0.97;

}  // namespace

std::uint64_t common_stride(const std::vector<const ChainHistory*>& chains) {
  std::uint64_t stride = 1;
  for (const ChainHistory* chain : chains)
    stride = std::max(stride, stride_for(chain->draws(), chain->capacity()));
  return stride;
}

std::uint64_t history_capacity(const Columns& columns, std::size_t chains, double wanted_ess) {
  const double affordable = usual_bytes / static_cast<double>(sizeof(double) * columns.point_size());
  // The buffer is half full after a thinning, and must still be able to show the wanted ESS.
  const double total = std::max(std::min(std::max(usual_draws, 32 * wanted_ess), affordable), 4 * wanted_ess);
  return std::max(static_cast<std::uint64_t>(std::min(total, most_draws_kept)) / chains,
                  fewest_draws_per_chain);
}

std::vector<WeightedPoint> pooled_points(const std::vector<const ChainHistory*>& chains) {
  const std::uint64_t stride = common_stride(chains);
  std::vector<WeightedPoint> points;
  for (const ChainHistory* chain : chains) {
    const std::vector<WeightedPoint> own = chain->thinned(stride, chain->draws());
    points.insert(points.end(), own.begin(), own.end());
  }
  return points;
}

void MarkovStatistics::look_at(const std::vector<const ChainHistory*>& chains, std::uint64_t most_draws) {
  chains_ = chains;
  std::erase_if(chains_, [](const ChainHistory* chain) { return chain->draws() == 0; });
  stride_ = common_stride(chains_);
  ranked_draws_ = chains_.empty() ? 0 : most_draws;
  moments_ = Moments(columns_.value_count());
  for (const ChainHistory* chain : chains_) {
    ranked_draws_ = std::min(ranked_draws_, chain->draws());
    moments_.add(chain->moments());
  }
  // From here on the memory in use must not depend on how full the buffer happens to be.
  if (stride_ > 1) ranker_.reserve(chains_.size(), chains_[0]->capacity());
  ranker_.set_draws(thinned_chains(), (ranked_draws_ + stride_ - 1) / stride_);
  ranks_.assign(columns_.value_count(), std::nullopt);
  parameters_.assign(columns_.value_count(), std::nullopt);
}

std::vector<std::vector<WeightedPoint>> MarkovStatistics::thinned_chains() const {
  std::vector<std::vector<WeightedPoint>> thinned;
  for (const ChainHistory* chain : chains_) thinned.push_back(chain->thinned(stride_, ranked_draws_));
  return thinned;
}

double MarkovStatistics::discount() const { return stride_ > 1 ? thinned_ess_share : 1; }

RankSummary MarkovStatistics::discounted(RankSummary ranks) const {
  ranks.ess_bulk *= discount();
  ranks.ess_tail *= discount();
  return ranks;
}

const RankSummary& MarkovStatistics::ranks(std::size_t column) {
  std::optional<RankSummary>& found = ranks_[column];
  if (!found) found = discounted(ranker_.summarise(column));
  return *found;
}

void MarkovStatistics::add_errors(RankStatistics& ranker, const RankSummary& ranked, std::size_t column,
                                  ParameterSummary& parameter) const {
  parameter.quantiles = ranked.quantiles;
  if (parameter.derived && parameter.sd == 0) return;  // a derived value may well be constant
  parameter.ess_bulk = ranked.ess_bulk;
  parameter.ess_tail = ranked.ess_tail;
  parameter.rhat = ranked.rhat;
  const MonteCarloErrors errors = ranker.errors(column);
  const double growth = 1 / std::sqrt(discount());
  parameter.mcse = parameter.sd * errors.mean * growth;
  parameter.mcse_sd = parameter.sd * errors.sd * growth;
  std::ranges::transform(errors.quantiles, parameter.mcse_quantiles.begin(),
                         [&](double error) { return error * growth; });
  const std::vector<WeightedValue> sorted = ranker.sorted_values(column, columns_.point_size() - 1);
  parameter.tail_shape = fit_tail_shape(sorted, ranked.ess_tail);
  parameter.tail_cut_short = is_tail_cut_short(sorted);
}

/// Each chain closes up over its gaps.
void MarkovStatistics::add_errors_of_finite_draws(std::size_t column, ParameterSummary& parameter) const {
  std::vector<std::vector<WeightedPoint>> chains = thinned_chains();
  for (std::vector<WeightedPoint>& chain : chains)
    std::erase_if(chain, [&](const WeightedPoint& point) { return !std::isfinite(point.values[column]); });
  std::erase_if(chains, [](const auto& chain) { return chain.empty(); });
  if (chains.empty()) return;
  RankStatistics ranker;
  ranker.set_draws(chains,
                   static_cast<std::size_t>(total_weight(std::ranges::min(chains, {}, total_weight))));
  add_errors(ranker, discounted(ranker.summarise(column)), column, parameter);
}

const ParameterSummary& MarkovStatistics::parameter(std::size_t column) {
  std::optional<ParameterSummary>& found = parameters_[column];
  if (found) return *found;
  found = summarise_moments(
      columns_, column, moments_,
      columns_.value(column).periodic ? pooled_points(chains_) : std::vector<WeightedPoint>{});
  found->nonfinite_draws = static_cast<std::uint64_t>(moments_.weight_left_out(column));
  if (found->nonfinite_draws > 0) {
    add_errors_of_finite_draws(column, *found);
  } else {
    add_errors(ranker_, ranks(column), column, *found);
  }
  return *found;
}

void MarkovStatistics::summarise(Summary& summary) {
  std::uint64_t draws = 0, moves = 0;
  for (const ChainHistory* chain : chains_) {
    draws += chain->draws();
    moves += chain->moves();
  }
  summary.weighted = false;
  summary.chains = chains_.size();
  summary.draws = draws;
  summary.thinning = stride_;
  summary.acceptance = static_cast<double>(moves) / static_cast<double>(draws - chains_.size());
  summary.parameters.clear();
  for (std::size_t i = 0; draws > 0 && i < columns_.value_count(); ++i)
    summary.parameters.push_back(parameter(i));
}

}  // namespace ergode::core
