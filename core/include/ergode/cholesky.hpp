// The triangular factor of a covariance, stored so that a solve reads it once and in order.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace ergode {

/// Keeps several partial sums, which a compiler may not do by itself: it changes the rounding.
inline double inner_product(const double* a, const double* b, std::size_t count) {
  constexpr std::size_t lanes = 4, ways = 4;
  using Lanes = double __attribute__((vector_size(lanes * sizeof(double))));
  double sum = 0;
  std::size_t at = 0;
  if (count >= lanes) {
    Lanes sums[ways] = {};
    const auto add = [&](Lanes& total) {
      Lanes left, right;
      std::memcpy(&left, a + at, sizeof left);
      std::memcpy(&right, b + at, sizeof right);
      total += left * right;
      at += lanes;
    };
    while (at + ways * lanes <= count) add(sums[0]), add(sums[1]), add(sums[2]), add(sums[3]);
    while (at + lanes <= count) add(sums[0]);
    const Lanes all = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    sum = (all[0] + all[1]) + (all[2] + all[3]);
  }
  for (; at < count; ++at) sum += a[at] * b[at];
  return sum;
}

class NotPositiveDefinite : public std::runtime_error {
 public:
  explicit NotPositiveDefinite(std::size_t first_bad_row)
      : std::runtime_error("the covariance is not positive definite: it first fails at row " +
                           std::to_string(first_bad_row + 1)),
        row(first_bad_row) {}
  std::size_t row;
};

/// L, where the covariance is L times its transpose. Each row is kept from its first non-zero element, so
/// a diagonal, banded or block-diagonal covariance costs only what it holds.
class Cholesky {
 public:
  Cholesky() = default;

  /// `element(row, column)` is asked for the lower triangle. Throws NotPositiveDefinite.
  Cholesky(std::size_t order, const auto& element) {
    std::size_t count = 0;
    for (std::size_t i = 0; i < order; ++i) {
      std::size_t first = 0;
      while (first < i && element(i, first) == 0) ++first;
      rows_.push_back({first, count, element(i, i)});
      count += i - first;
    }
    below_.reserve(count);
    for (std::size_t i = 0; i < order; ++i)
      for (std::size_t j = rows_[i].first; j < i; ++j) below_.push_back(element(i, j));
    factorise();
  }

  /// Of independent errors.
  explicit Cholesky(std::span<const double> variances) {
    for (const double variance : variances) rows_.push_back({rows_.size(), 0, variance});
    factorise();
  }

  std::size_t order() const { return rows_.size(); }

  /// Of the covariance.
  double log_determinant() const {
    double sum = 0;
    for (const Row& row : rows_) sum -= 2 * std::log(row.pivot);
    return sum;
  }

  /// Multiplies by the inverse of L, which turns residuals into independent pulls.
  void solve(std::span<double> x) const {
    for (std::size_t i = 0; i < order(); ++i) {
      const Row& row = rows_[i];
      x[i] =
          (x[i] - inner_product(below_.data() + row.start, x.data() + row.first, i - row.first)) * row.pivot;
    }
  }

  /// Multiplies by the inverse of L's transpose.
  void solve_transposed(std::span<double> x) const {
    for (std::size_t i = order(); i-- > 0;) {
      const Row& row = rows_[i];
      const double solved = x[i] *= row.pivot;
      const double* elements = below_.data() + row.start;
      for (std::size_t j = row.first; j < i; ++j) x[j] -= solved * elements[j - row.first];
    }
  }

 private:
  struct Row {
    std::size_t first;  // column
    std::size_t start;  // in below_
    double pivot;       // the reciprocal of L's diagonal; before factorise, the variance
  };

  double* at(std::size_t row, std::size_t column) {
    return below_.data() + rows_[row].start + (column - rows_[row].first);
  }

  /// Takes rows a panel at a time, so that each finished row is fetched from memory once a panel.
  void factorise() {
    constexpr std::size_t panel = 24;
    for (std::size_t top = 0; top < order(); top += panel) {
      const std::size_t end = std::min(top + panel, order());
      std::size_t left = top;
      for (std::size_t i = top; i < end; ++i) left = std::min(left, rows_[i].first);
      for (std::size_t j = left; j < end; ++j) {
        if (j >= top) finish_row(j);
        for (std::size_t i = std::max(top, j + 1); i < end; ++i) {
          if (j < rows_[i].first) continue;
          const std::size_t from = std::max(rows_[i].first, rows_[j].first);
          *at(i, j) = (*at(i, j) - inner_product(at(i, from), at(j, from), j - from)) * rows_[j].pivot;
        }
      }
    }
  }

  void finish_row(std::size_t i) {
    Row& row = rows_[i];
    const std::size_t count = i - row.first;
    const double remainder = row.pivot - inner_product(at(i, row.first), at(i, row.first), count);
    // What rounding can leave of a singular matrix is no variance.
    const double noise = 8.0 * static_cast<double>(count) * std::numeric_limits<double>::epsilon();
    if (!(remainder > noise * std::abs(row.pivot))) throw NotPositiveDefinite(i);
    row.pivot = 1 / std::sqrt(remainder);
  }

  std::vector<Row> rows_;
  std::vector<double> below_;  // the elements left of the diagonal, row after row
};

}  // namespace ergode
