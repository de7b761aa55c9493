#include "statistics/chain_history.hpp"

#include <bit>

namespace ergode::core {

std::uint64_t stride_for(std::uint64_t draws, std::uint64_t capacity) {
  return std::bit_ceil((draws + capacity - 1) / capacity);
}

std::uint64_t ChainHistory::Span::count(std::uint64_t stride) const {
  const int shift = std::countr_zero(stride);
  return ((end + stride - 1) >> shift) - ((begin + stride - 1) >> shift);
}

ChainHistory::ChainHistory(const Columns& columns, std::uint64_t capacity)
    : dimension_(columns.sampled.size()),
      size_(columns.point_size()),
      capacity_(capacity),
      closed_moments_(columns.value_count()),
      last_(size_) {}

void ChainHistory::add(const double* point, std::uint64_t weight) {
  if (last_weight_ > 0) {
    if (!std::equal(point, point + dimension_, last_.data())) {
      ++moves_;
      longest_stay_ = longest_stay();
      arrival_ = draws();
    }
    close_last_row();
  }
  std::copy_n(point, size_, last_.data());
  last_weight_ = weight;
}

void ChainHistory::close_last_row() {
  closed_moments_.add(last_.data(), static_cast<double>(last_weight_));
  const Span span{closed_draws_, draws()};
  closed_draws_ = span.end;
  if (span.end > capacity_ * stride_) thin();
  if (span.count(stride_) == 0) return;
  if (spans_.size() == blocks_.size() * rows_per_block) blocks_.emplace_back(rows_per_block * size_);
  std::ranges::copy(last_, slot(spans_.size()));
  spans_.push_back(span);
}

void ChainHistory::thin() {
  stride_ = stride_for(closed_draws_, capacity_);
  std::size_t kept = 0;
  for (std::size_t row = 0; row < spans_.size(); ++row) {
    if (spans_[row].count(stride_) == 0) continue;
    if (kept < row) std::copy_n(slot(row), size_, slot(kept));
    spans_[kept++] = spans_[row];
  }
  spans_.resize(kept);
}

Moments ChainHistory::moments() const {
  Moments all = closed_moments_;
  all.add(last_.data(), static_cast<double>(last_weight_));
  return all;
}

std::vector<WeightedPoint> ChainHistory::thinned(std::uint64_t stride, std::uint64_t end) const {
  std::vector<WeightedPoint> points;
  points.reserve(spans_.size() + 1);
  const auto take = [&](const double* values, const Span& span) {
    const std::uint64_t count = Span{std::min(span.begin, end), std::min(span.end, end)}.count(stride);
    if (count > 0) points.push_back({values, static_cast<double>(count)});
  };
  for (std::size_t row = 0; row < spans_.size(); ++row) take(slot(row), spans_[row]);
  take(last_.data(), {closed_draws_, draws()});
  return points;
}

}  // namespace ergode::core
