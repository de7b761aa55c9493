#include "statistics/rank_statistics.hpp"

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <boost/sort/insert_sort/insert_sort.hpp>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <ergode/linear.hpp>
#include <numbers>
#include <numeric>

namespace ergode::core {

void RankStatistics::reserve(std::size_t chains, std::size_t length) {
  const std::size_t rows = chains * (length + 2);
  if (scores_.capacity() >= rows) return;
  runs_.resize(rows);
  repeats_.resize(rows);
  sorted_.resize(rows);
  folded_.resize(rows);
  bin_ends_.resize(rows + 1);
  scores_.resize(rows);
  known_scores_.resize(rows + 2);
  sequences_.shape(2 * chains, length / 2, length / 2);
}

void RankStatistics::set_draws(const std::vector<std::vector<WeightedPoint>>& chains, std::size_t length) {
  half_ = length / 2;
  sorted_column_.reset();
  draws_ = chains.size() * length;
  runs_.clear();
  repeats_.clear();
  halves_.clear();
  for (const std::vector<WeightedPoint>& chain : chains) {
    auto point = chain.begin();
    std::size_t used = 0;  // of that point's repeats
    const auto take = [&](std::size_t wanted, bool in_halves) {
      const std::size_t first = runs_.size();
      while (wanted > 0) {
        const auto repeats = static_cast<std::size_t>(point->weight);
        const std::size_t count = std::min(wanted, repeats - used);
        runs_.push_back({point->values, in_halves});
        repeats_.push_back(static_cast<std::uint32_t>(count));
        wanted -= count;
        used = used + count == repeats ? 0 : used + count;
        if (used == 0) ++point;
      }
      if (in_halves) halves_.emplace_back(first, runs_.size());
    };
    take(half_, true);
    take(length % 2, false);
    take(half_, true);
  }
  scores_.resize(runs_.size());
  known_scores_.assign(halves_.size() * half_ + 2, unknown);
  std::size_t most_runs = 0;
  for (const auto& [first, last] : halves_) most_runs = std::max(most_runs, last - first);
  sequences_.shape(halves_.size(), half_, most_runs);
}

// Dealing the values into narrow bins by size leaves little to compare, and takes a third of the time.
bool RankStatistics::sort(std::size_t column) {
  constexpr std::size_t small_bin = 24;
  if (sorted_column_ == column) return true;
  std::vector<Entry>& unsorted = folded_;
  unsorted.resize(runs_.size());
  sorted_.resize(runs_.size());
  sorted_column_.reset();
  double low = INFINITY, high = -INFINITY;
  for (std::uint32_t r = 0; r < runs_.size(); ++r) {
    const double value = runs_[r].values[column];
    if (!std::isfinite(value)) return false;
    unsorted[r] = {value, r, repeats_[r], runs_[r].in_halves};
    low = std::min(low, value);
    high = std::max(high, value);
  }
  const double scale = static_cast<double>(runs_.size() - 1) / (high - low);
  const bool spread = scale > 0 && std::isfinite(scale);
  const auto bin = [&](const Entry& entry) {
    return spread ? static_cast<std::int64_t>((entry.value - low) * scale) : 0;
  };
  bin_ends_.assign(runs_.size() + 1, 0);
  for (const Entry& entry : unsorted) ++bin_ends_[bin(entry) + 1];
  std::partial_sum(bin_ends_.begin(), bin_ends_.end(), bin_ends_.begin());
  for (const Entry& entry : unsorted) sorted_[bin_ends_[bin(entry)]++] = entry;

  const auto smaller = [](const Entry& a, const Entry& b) { return a.value < b.value; };
  std::uint32_t begin = 0;
  for (const std::uint32_t end : bin_ends_) {
    if (end - begin > small_bin)
      boost::sort::pdqsort_branchless(&sorted_[begin], sorted_.data() + end, smaller);
    begin = end;
  }
  boost::sort::insert_sort(sorted_.begin(), sorted_.end(), smaller);
  sorted_column_ = column;
  return true;
}

// Interpolates linearly between order statistics, as numpy and R do by default.
double RankStatistics::quantile(double level) const {
  const double position = level * static_cast<double>(draws_ - 1);
  const auto below = static_cast<std::size_t>(position);
  std::size_t passed = 0, i = 0;
  while ((passed += sorted_[i].count) <= below) ++i;
  if (passed > below + 1 || i + 1 == sorted_.size()) return sorted_[i].value;
  const double low = sorted_[i].value, high = sorted_[i + 1].value;
  const double share = position - static_cast<double>(below);
  return share == 0 || low == high ? low : share == 0.5 ? (low + high) / 2 : low + share * (high - low);
}

// The distances from the centre are two sorted lists, so they need a merge and no second sort.
void RankStatistics::fold(double centre) {
  auto up = std::ranges::partition_point(sorted_, [&](const Entry& entry) { return entry.value < centre; });
  auto down = up;
  folded_.resize(sorted_.size());
  for (Entry& entry : folded_) {
    const bool upward =
        down == sorted_.begin() || (up != sorted_.end() && up->value - centre < centre - down[-1].value);
    entry = upward ? *up : down[-1];
    up += upward;
    down -= !upward;
    entry.value = std::abs(entry.value - centre);
  }
}

// Every parameter meets the same ranks, and ranks mirrored about the middle have opposite scores.
double RankStatistics::normal_score(std::size_t twice_rank) {
  namespace policies = boost::math::policies;
  const std::size_t count = halves_.size() * half_, mirrored = 2 * (count + 1) - twice_rank;
  const std::size_t lower = std::min(twice_rank, mirrored);
  double& size = known_scores_[lower];
  if (std::isnan(size)) {
    const double twice_level = (static_cast<double>(lower) - 0.75) / (static_cast<double>(count) + 0.25);
    size = std::numbers::sqrt2 *
           boost::math::erfc_inv(twice_level, policies::make_policy(policies::promote_double<false>()));
  }
  return twice_rank < mirrored ? -size : size;
}

void RankStatistics::score(const std::vector<Entry>& sorted) {
  std::size_t below = 0;
  for (auto first = sorted.begin(); first != sorted.end();) {
    std::size_t tied = 0;
    auto last = first;
    do {
      tied += last->in_halves ? last->count : 0;
    } while (++last != sorted.end() && last->value == first->value);
    const double shared = tied > 0 ? normal_score(2 * below + tied + 1) : 0;
    for (; first != last; ++first) scores_[first->run] = shared;
    below += tied;
  }
}

void RankStatistics::measure_halves() {
  means_.clear();
  variances_.clear();
  const auto n = static_cast<double>(half_);
  for (const auto& [first, last] : halves_) {
    // Offsets from the first score give a constant sequence a variance of exactly 0.
    const double* const scores = &scores_[first];
    const std::uint32_t* const repeats = &repeats_[first];
    const auto weight = [&](std::size_t r) { return static_cast<std::int32_t>(repeats[r]); };
    const double mean = scores[0] + detail::add_up(last - first, [&](std::size_t r) {
                                      return weight(r) * (scores[r] - scores[0]);
                                    }) / n;
    const double squares = detail::add_up(
        last - first, [&](std::size_t r) { return weight(r) * (scores[r] - mean) * (scores[r] - mean); });
    means_.push_back(mean);
    variances_.push_back(squares / (n - 1));
  }
}

double RankStatistics::effective_size() {
  measure_halves();
  for (std::size_t h = 0; h < halves_.size(); ++h) {
    const auto [first, last] = halves_[h];
    sequences_.set(h, {&scores_[first], last - first}, &repeats_[first], means_[h]);
  }
  return sequences_.effective_size(means_, variances_);
}

RankSummary RankStatistics::summarise(std::size_t column) {
  RankSummary summary;
  if (draws_ == 0) return summary;
  if (!sort(column)) return summary;
  std::ranges::transform(quantile_levels, summary.quantiles.begin(), [&](double q) { return quantile(q); });
  if (half_ < 2) return summary;

  score(sorted_);
  summary.ess_bulk = effective_size();
  const double bulk_rhat = scale_reduction(means_, variances_, half_);
  fold(quantile(0.5));
  score(folded_);
  measure_halves();
  summary.rhat = std::fmax(bulk_rhat, scale_reduction(means_, variances_, half_));

  summary.ess_tail = std::fmin(ess_of_quantile(0.05), ess_of_quantile(0.95));
  return summary;
}

double RankStatistics::ess_of_quantile(double level) {
  const auto above = std::ranges::upper_bound(sorted_, quantile(level), {}, &Entry::value);
  // An indicator and its opposite have one ESS, so only the tail's own runs need marking.
  std::ranges::fill(scores_, 0);
  for (const Entry& entry : level < 0.5 ? std::span(sorted_.begin(), above) : std::span(above, sorted_.end()))
    scores_[entry.run] = 1;
  return effective_size();
}

MonteCarloErrors RankStatistics::errors(std::size_t column) {
  MonteCarloErrors errors;
  if (half_ < 2 || !sort(column)) return errors;
  // In units of the range, so that fourth powers cannot overflow.
  const double low = sorted_.front().value, range = sorted_.back().value - low;
  if (!(range > 0)) return errors;
  const auto mean_score = [&](auto of) {
    double total = 0;
    for (std::size_t r = 0; r < runs_.size(); ++r) total += repeats_[r] * of(scores_[r]);
    return total / static_cast<double>(draws_);
  };
  for (const Entry& entry : sorted_) scores_[entry.run] = (entry.value - low) / range;
  errors.mean = 1 / std::sqrt(effective_size());

  // The variance is the mean of the squared deviations, and the sd has half of its relative error.
  const double mean = mean_score(std::identity());
  for (double& score : scores_) score = (score - mean) * (score - mean);
  const double variance = mean_score(std::identity());
  const double scatter = mean_score([&](double square) { return (square - variance) * (square - variance); });
  errors.sd = std::sqrt(scatter / effective_size()) / variance / 2;

  for (std::size_t q = 0; q < quantile_levels.size(); ++q) {
    const double level = quantile_levels[q];
    const double level_error = std::sqrt(level * (1 - level) / ess_of_quantile(level));
    if (!std::isfinite(level_error)) continue;
    errors.quantiles[q] =
        (quantile(std::min(level + level_error, 1.0)) - quantile(std::max(level - level_error, 0.0))) / 2;
  }
  return errors;
}

std::vector<WeightedValue> RankStatistics::sorted_values(std::size_t column, std::size_t loglike) {
  std::vector<WeightedValue> values;
  if (half_ < 2 || !sort(column)) return values;
  values.reserve(sorted_.capacity());
  for (const Entry& entry : sorted_)
    values.push_back({entry.value, static_cast<double>(entry.count), runs_[entry.run].values[loglike]});
  return values;
}

}  // namespace ergode::core
