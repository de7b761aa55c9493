#include "results/markov_statistics.hpp"

namespace ergode::core {
namespace {

constexpr double usual_draws = 1 << 17;
constexpr double usual_bytes = 1 << 28;
constexpr double most_draws_kept = 1 << 30;
constexpr std::uint64_t fewest_draws_per_chain = 256;

// Thinning lowers a chain's true ESS, but an estimate from the thinned draws can come out a little higher.
constexpr double thinned_ess_share = 0.97;

std::uint64_t common_stride(const std::vector<const ChainHistory*>& chains) {
  std::uint64_t stride = 1;
  for (const ChainHistory* chain : chains)
    stride = std::max(stride, stride_for(chain->draws(), chain->capacity()));
  return stride;
}

}  // namespace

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
  std::uint64_t end = chains_.empty() ? 0 : most_draws;
  for (const ChainHistory* chain : chains_) end = std::min(end, chain->draws());
  // From here on the memory in use must not depend on how full the buffer happens to be.
  if (stride_ > 1) ranker_.reserve(chains_.size(), chains_[0]->capacity());
  std::vector<std::vector<WeightedPoint>> thinned;
  for (const ChainHistory* chain : chains_) thinned.push_back(chain->thinned(stride_, end));
  ranker_.set_draws(thinned, (end + stride_ - 1) / stride_);
  ranks_.assign(columns_.value_count(), std::nullopt);
}

double MarkovStatistics::discount() const { return stride_ > 1 ? thinned_ess_share : 1; }

const RankSummary& MarkovStatistics::ranks(std::size_t column) {
  std::optional<RankSummary>& found = ranks_[column];
  if (!found) {
    found = ranker_.summarise(column);
    found->ess_bulk *= discount();
    found->ess_tail *= discount();
  }
  return *found;
}

void MarkovStatistics::summarise(Summary& summary) {
  Moments moments(columns_.value_count());
  std::uint64_t draws = 0, moves = 0;
  for (const ChainHistory* chain : chains_) {
    moments.add(chain->moments());
    draws += chain->draws();
    moves += chain->moves();
  }
  summary.weighted = false;
  summary.chains = chains_.size();
  summary.draws = draws;
  summary.thinning = stride_;
  summary.acceptance = static_cast<double>(moves) / static_cast<double>(draws - chains_.size());
  summary.parameters.clear();
  if (draws == 0) return;
  const bool periodic = std::ranges::any_of(columns_.sampled, &Column::periodic);
  const std::vector<WeightedPoint> points = periodic ? pooled_points(chains_) : std::vector<WeightedPoint>{};
  for (std::size_t i = 0; i < columns_.value_count(); ++i) {
    ParameterSummary parameter = summarise_moments(columns_, i, moments, points);
    const RankSummary& ranked = ranks(i);
    parameter.quantiles = ranked.quantiles;
    if (!parameter.derived || parameter.sd != 0) {  // a derived value may well be constant
      parameter.ess_bulk = ranked.ess_bulk;
      parameter.ess_tail = ranked.ess_tail;
      parameter.rhat = ranked.rhat;
      parameter.mcse = parameter.sd / std::sqrt(discount() * ranker_.ess_of_mean(i));
    }
    summary.parameters.push_back(std::move(parameter));
  }
}

}  // namespace ergode::core
