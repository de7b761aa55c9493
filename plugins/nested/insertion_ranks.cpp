#include "insertion_ranks.hpp"

#include <algorithm>
#include <cmath>

namespace ergode::nested {

void InsertionRanks::add(double rank) {
  whole_.add(rank);
  recent_.add(rank);
  if (recent_.count < window_) return;
  lowest_p_ = std::min(lowest_p_, recent_.p_value());
  ++windows_;
  recent_ = {};
}

double InsertionRanks::worst_window_p_value() const {
  return lowest_p_ < 1 ? -std::expm1(static_cast<double>(windows_) * std::log1p(-lowest_p_)) : 1;
}

void InsertionRanks::Histogram::add(double rank) {
  ++bins[std::min(bins.size() - 1, static_cast<std::size_t>(rank * static_cast<double>(bins.size())))];
  ++count;
}

double InsertionRanks::Histogram::p_value() const {
  if (count == 0) return 1;
  const auto total = static_cast<double>(count);
  double below = 0, gap = 0;
  for (std::size_t i = 0; i < bins.size(); ++i) {
    below += static_cast<double>(bins[i]);
    gap = std::max(gap,
                   std::abs(below / total - static_cast<double>(i + 1) / static_cast<double>(bins.size())));
  }
  // Kolmogorov's series, whose sum is 1 to twelve digits below 0.2.
  const double scaled = gap * std::sqrt(total);
  if (scaled < 0.2) return 1;
  double sum = 0;
  for (int k = 1; k <= 30; ++k) sum += (k % 2 ? 2 : -2) * std::exp(-2 * k * k * scaled * scaled);
  return std::clamp(sum, 0.0, 1.0);
}

}  // namespace ergode::nested
