#include "results/split_sequences.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numeric>
#include <unsupported/Eigen/FFT>

namespace ergode::core {
namespace {

// Most chains need few lags, which cost less one by one than a transform does for all.
constexpr std::size_t most_direct_lags = 768;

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

void SplitSequences::shape(std::size_t count, std::size_t length) {
  count_ = count;
  length_ = length;
  values_.resize(std::max(values_.size(), count * (length + padding)));
}

void SplitSequences::add_lags_directly() {
  using Lags = Eigen::Array<double, padding, 1>;
  const std::size_t first = products_.size();
  Lags sums = Lags::Zero();
  for (std::size_t s = 0; s < count_; ++s) {
    const double* x = sequence(s);
    for (std::size_t i = 0; i + first < length_; ++i) sums += x[i] * Eigen::Map<const Lags>(x + i + first);
  }
  const Lags found = sums;  // `sums` stays in registers only if its address is never taken
  products_.insert(products_.end(), found.data(), found.data() + padding);
}

void SplitSequences::find_all_lags() {
  const std::size_t size = std::bit_ceil(2 * length_);
  Eigen::FFT<double> fft;
  fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
  std::vector<std::complex<double>> spectrum(size / 2 + 1), power(size / 2 + 1);
  products_.assign(size, 0);
  for (std::size_t s = 0; s < count_; ++s) {
    std::copy_n(sequence(s), length_, products_.data());
    fft.fwd(spectrum.data(), products_.data(), static_cast<Eigen::Index>(size));
    for (std::size_t k = 0; k < power.size(); ++k) power[k] += std::norm(spectrum[k]);
  }
  fft.inv(products_.data(), power.data(), static_cast<Eigen::Index>(size));
}

double SplitSequences::effective_size(const std::vector<double>& means,
                                      const std::vector<double>& variances) {
  const auto n = static_cast<double>(length_), draws = n * static_cast<double>(count_);
  const double within = mean_of(variances), total = within * (n - 1) / n + variance_of(means);
  if (!(total > 0)) return 0;
  for (std::size_t s = 0; s < count_; ++s) std::fill_n(sequence(s) + length_, padding, 0.0);
  products_.clear();
  const auto correlation = [&](std::size_t lag) {
    return lag == 0 ? 1 : 1 - (within - products_[lag] / draws) / total;
  };
  double sum = 0, least = 2;
  for (std::size_t lag = 0; lag + 1 < length_; lag += 2) {
    if (lag == products_.size()) lag < most_direct_lags ? add_lags_directly() : find_all_lags();
    const double pair = correlation(lag) + correlation(lag + 1);
    if (!(pair > 0)) break;
    least = lag == 0 ? pair : std::min(least, pair);
    sum += least;
  }
  return draws / std::max(2 * sum - 1, 1 / std::log10(draws));
}

}  // namespace ergode::core
