#include "statistics/split_sequences.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numeric>
#include <unsupported/Eigen/FFT>

namespace ergode::core {
namespace {

constexpr std::size_t pairs_at_once = 32, spill = 8;

// A transform finds all lags at about the cost, per draw, of this many pairs of lags per jump.
constexpr std::size_t transform_cost = 800;

double mean_of(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double variance_of(const std::vector<double>& values) {
  const double mean = mean_of(values);
  double sum = 0;
  for (const double value : values) sum += (value - mean) * (value - mean);
  return sum / static_cast<double>(values.size() - 1);
}

}  // namespace

double scale_reduction(const std::vector<double>& means, const std::vector<double>& variances,
                       std::size_t length) {
  const auto n = static_cast<double>(length);
  return std::sqrt((n - 1) / n + variance_of(means) / mean_of(variances));
}

void SplitSequences::shape(std::size_t count, std::size_t length, std::size_t runs) {
  const auto grow = [](auto& list, std::size_t size) { list.resize(std::max(list.size(), size)); };
  length_ = length;
  runs_ = runs;
  parity_size_ = length / 2 + 1 + pairs_at_once;
  jump_counts_.resize(count);
  grow(jumps_, count * runs);
  grow(sums_, count * 2 * parity_size_);
  grow(draws_, length + spill);
}

void SplitSequences::set(std::size_t index, std::span<const double> values, const std::uint32_t* repeats,
                         double mean) {
  Jump* const first_jump = &jumps_[index * runs_];
  Jump* jump = first_jump;
  double* const draws = draws_.data();
  const auto odd_start = static_cast<std::uint32_t>(parity_size_);
  double last = 0;
  std::uint32_t place = 0;
  for (const double raw : values) {
    const double value = raw - mean;
    *jump = {value - last, place, place % 2 * odd_start + place / 2};
    jump += value != last;
    last = value;
    // Writing too many, several at a time, spares a mispredicted branch in most runs.
    for (std::size_t done = 0; done < *repeats; done += spill)
      std::fill_n(draws + place + done, spill, value);
    place += *repeats++;
  }
  jump_counts_[index] = static_cast<std::size_t>(jump - first_jump);

  draws[length_] = 0;
  const std::size_t used = (length_ + 1) / 2;
  double *const even = &sums_[index * 2 * parity_size_], *const odd = even + parity_size_;
  std::fill(even + used, odd, 0.0);
  std::fill(odd + used, odd + parity_size_, 0.0);
  double after = 0;  // T[2j + 2]
  for (std::size_t j = used; j-- > 0;) {
    const double middle = after + draws[2 * j + 1], here = after + (draws[2 * j + 1] + draws[2 * j]);
    odd[j] = middle + after;
    even[j] = here + middle;
    after = here;
  }
}

void SplitSequences::add_pairs_directly() {
  using Pairs = Eigen::Array<double, pairs_at_once, 1>;
  const std::size_t first = pairs_.size();
  Pairs totals = Pairs::Zero();
  for (std::size_t s = 0; s < jump_counts_.size(); ++s) {
    const double* const sums = &sums_[s * 2 * parity_size_ + first];
    for (const Jump& jump : jumps(s)) {
      if (jump.place + 2 * first >= length_) break;
      totals += jump.size * Eigen::Map<const Pairs>(sums + jump.sums);
    }
  }
  const Pairs found = totals;  // `totals` stays in registers only if its address is never taken
  pairs_.insert(pairs_.end(), found.data(), found.data() + pairs_at_once);
}

void SplitSequences::find_all_pairs() {
  const std::size_t size = std::bit_ceil(2 * length_);
  Eigen::FFT<double> fft;
  fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
  std::vector<std::complex<double>> spectrum(size / 2 + 1), power(size / 2 + 1);
  std::vector<double> series(size);
  for (std::size_t s = 0; s < jump_counts_.size(); ++s) {
    std::ranges::fill(series, 0);
    for (const Jump& jump : jumps(s)) series[jump.place] = jump.size;
    std::partial_sum(series.data(), series.data() + length_, series.data());
    fft.fwd(spectrum.data(), series.data(), static_cast<Eigen::Index>(size));
    for (std::size_t k = 0; k < power.size(); ++k) power[k] += std::norm(spectrum[k]);
  }
  fft.inv(series.data(), power.data(), static_cast<Eigen::Index>(size));
  pairs_.resize(length_ / 2);
  for (std::size_t m = 0; m < pairs_.size(); ++m) pairs_[m] = series[2 * m] + series[2 * m + 1];
}

double SplitSequences::effective_size(const std::vector<double>& means,
                                      const std::vector<double>& variances) {
  const std::size_t count = jump_counts_.size() * length_;
  const auto n = static_cast<double>(length_), draws = static_cast<double>(count);
  const double within = mean_of(variances), total = within * (n - 1) / n + variance_of(means);
  if (!(total > 0)) return 0;
  const std::size_t jump_count = std::accumulate(jump_counts_.begin(), jump_counts_.end(), std::size_t{0});
  pairs_.clear();
  double sum = 0, least = std::numeric_limits<double>::infinity();
  for (std::size_t m = 0; m < length_ / 2; ++m) {
    if (m == pairs_.size()) m* jump_count < transform_cost* count ? add_pairs_directly() : find_all_pairs();
    // The last term makes the correlation at lag 0 exactly 1.
    const double pair = 2 - (2 * within - pairs_[m] / draws - (m == 0 ? within / n : 0)) / total;
    if (!(pair > 0)) break;
    least = std::min(least, pair);
    sum += least;
  }
  return draws / std::max(2 * sum - 1, 1 / std::log10(draws));
}

}  // namespace ergode::core
