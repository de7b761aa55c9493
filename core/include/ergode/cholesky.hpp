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
namespace detail {

inline constexpr std::size_t lane_count = 4;
using Lanes = double __attribute__((vector_size(lane_count * sizeof(double))));

inline void add_product(Lanes& total, const double* a, const double* b) {
  Lanes left, right;
  std::memcpy(&left, a, sizeof left);
  std::memcpy(&right, b, sizeof right);
  total += left * right;
}

inline double add_lanes(const Lanes& sums) { return (sums[0] + sums[1]) + (sums[2] + sums[3]); }

}  // namespace detail

/// Keeps several partial sums, which a compiler may not do by itself: it changes the rounding.
inline double inner_product(const double* a, const double* b, std::size_t count) {
  double sum = 0;
  std::size_t at = 0;
  if (count >= detail::lane_count) {
    detail::Lanes sums[4] = {};
    const auto add = [&](detail::Lanes& total) {
      detail::add_product(total, a + at, b + at);
      at += detail::lane_count;
    };
    while (at + 4 * detail::lane_count <= count) add(sums[0]), add(sums[1]), add(sums[2]), add(sums[3]);
    while (at + detail::lane_count <= count) add(sums[0]);
    sum = detail::add_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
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
    for (std::size_t top = 0; top < order(); top += group) {
      const std::size_t shared = shared_width(top);
      if (shared > 0) subtract_products(top, shared, x.data());
      for (std::size_t i = top; i < std::min(top + group, order()); ++i) {
        const std::size_t from = rows_[i].first + shared;
        x[i] = (x[i] - inner_product(elements(i) + shared, x.data() + from, i - from)) * rows_[i].pivot;
      }
    }
  }

  /// Multiplies by the inverse of L's transpose.
  void solve_transposed(std::span<double> x) const {
    for (std::size_t end = order(), top = 0; end > 0; end = top) {
      top = (end - 1) / group * group;
      const std::size_t shared = shared_width(top);
      for (std::size_t i = end; i-- > top;) {
        const double solved = x[i] *= rows_[i].pivot;
        const std::size_t first = rows_[i].first;
        for (std::size_t j = first + shared; j < i; ++j) x[j] -= solved * elements(i)[j - first];
      }
      if (shared > 0) subtract_multiples(top, shared, x.data());
    }
  }

 private:
  struct Row {
    std::size_t first;  // column
    std::size_t start;  // in below_
    double pivot;       // the reciprocal of L's diagonal; before factorise, the variance
  };

  // Long rows go four at a time: that passes over x a quarter as often, and keeps more reads in flight.
  static constexpr std::size_t group = 4;

  const double* elements(std::size_t row) const { return below_.data() + rows_[row].start; }

  /// How many leading elements of the rows from `top` can be taken together, in whole vectors.
  std::size_t shared_width(std::size_t top) const {
    if (top + group > order()) return 0;
    for (std::size_t i = top + 1; i < top + group; ++i)
      if (rows_[i].first != rows_[top].first) return 0;
    return (top - rows_[top].first) / detail::lane_count * detail::lane_count;
  }

  void subtract_products(std::size_t top, std::size_t width, double* x) const {
    const double* known = x + rows_[top].first;
    const double* rows[group] = {elements(top), elements(top + 1), elements(top + 2), elements(top + 3)};
    detail::Lanes sums[group] = {};
    for (std::size_t j = 0; j < width; j += detail::lane_count) {
      detail::add_product(sums[0], rows[0] + j, known + j);
      detail::add_product(sums[1], rows[1] + j, known + j);
      detail::add_product(sums[2], rows[2] + j, known + j);
      detail::add_product(sums[3], rows[3] + j, known + j);
    }
    for (std::size_t k = 0; k < group; ++k) x[top + k] -= detail::add_lanes(sums[k]);
  }

  void subtract_multiples(std::size_t top, std::size_t width, double* x) const {
    double* unknown = x + rows_[top].first;
    const double* rows[group] = {elements(top), elements(top + 1), elements(top + 2), elements(top + 3)};
    const double solved[group] = {x[top], x[top + 1], x[top + 2], x[top + 3]};
    for (std::size_t j = 0; j < width; ++j)
      unknown[j] -=
          solved[0] * rows[0][j] + solved[1] * rows[1][j] + solved[2] * rows[2][j] + solved[3] * rows[3][j];
  }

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
