// A covariance held as its Cholesky factor: the one that the samplers adapt and move by.
//
// A step must not allocate, so this is factorised and updated in place, and it costs O(d) while it is
// diagonal. The SDK's `Cholesky` is fixed once it is made, and Eigen's LLT allocates in an update. The
// surrogates use Eigen's, whose blocked algorithm suits matrices of thousands of rows but is slow to compile.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <ergode/linear.hpp>
#include <span>
#include <vector>

namespace ergode::kit {

/// The lower triangular S of a covariance S S^T. Covariances are full d x d arrays.
class CholeskyFactor {
 public:
  CholeskyFactor() = default;
  /// Diagonal, from standard deviations.
  explicit CholeskyFactor(std::span<const double> widths)
      : size_(widths.size()), values_(widths.begin(), widths.end()) {}

  /// Zero, to `factorise` into.
  static CholeskyFactor dense(std::size_t size) {
    CholeskyFactor factor{std::vector<double>(size)};
    factor.make_dense();
    return factor;
  }

  std::size_t size() const { return size_; }
  bool diagonal() const { return diagonal_; }

  /// Column j from its diagonal down; one number while the factor is diagonal.
  std::span<double> column(std::size_t j) { return {values_.data() + offset(j), height(j)}; }
  std::span<const double> column(std::size_t j) const { return {values_.data() + offset(j), height(j)}; }

  void make_dense() {
    if (!diagonal_) return;
    const std::vector<double> widths = values_;
    diagonal_ = false;
    values_.assign(size_ * stride(), 0);
    for (std::size_t j = 0; j < size_; ++j) column(j)[0] = widths[j];
  }

  /// For a dense factor. False, leaving it unusable, if the matrix is not positive definite.
  [[nodiscard]] bool factorise(std::span<const double> covariance) {
    for (std::size_t j = 0; j < size_; ++j) {
      const std::span<double> target = column(j);
      std::copy_n(&covariance[j * size_ + j], target.size(), target.begin());
      for (std::size_t k = 0; k < j; ++k) {
        const std::span<const double> earlier = column(k).subspan(j - k);
        add_multiple(-earlier[0], earlier, target.data());
      }
      if (!(target[0] > 0) || !std::isfinite(target[0])) return false;
      scale_column(j, 1 / std::sqrt(target[0]));
    }
    return true;
  }

  void scale_column(std::size_t j, double by) {
    for (double& value : column(j)) value *= by;
  }

  /// out = S u, where u is zero but for the entries from `first` on that are given.
  void multiply(std::span<const double> u, std::size_t first, std::span<double> out) const {
    if (diagonal_) {
      std::fill(out.begin(), out.end(), 0.0);
      for (std::size_t k = 0; k < u.size(); ++k) out[first + k] = values_[first + k] * u[k];
      return;
    }
    // A few rows at a time, summed in registers: adding whole columns into `out` stalls on its stores.
    using Rows = double __attribute__((vector_size(lanes * sizeof(double))));
    for (std::size_t top = 0; top < size_; top += lanes) {
      Rows sums{}, part;
      for (std::size_t j = first; j < std::min(first + u.size(), top + lanes); ++j) {
        std::memcpy(&part, &values_[j * stride() + top], sizeof part);
        sums += u[j - first] * part;
      }
      for (std::size_t i = 0; i < lanes; ++i)
        if (top + i < size_) out[top + i] = sums[i];
    }
  }

  /// v = S^-1 v.
  void whiten(std::span<double> v) const {
    for (std::size_t j = 0; j < size_; ++j) {
      v[j] /= column(j)[0];
      add_multiple(-v[j], column(j).subspan(1), v.data() + j + 1);
    }
  }

  /// v = (S S^T)^-1 v.
  void solve(std::span<double> v) const {
    whiten(v);
    for (std::size_t j = size_; j-- > 0;)
      v[j] = (v[j] - dot(column(j).subspan(1), v.subspan(j + 1, height(j) - 1))) / column(j)[0];
  }

  /// S S^T = keep (S S^T + weight v v^T) for a dense factor, in O(d^2), using up v. A negative weight must
  /// leave the matrix positive definite. Method C1 of Gill, Golub, Murray and Saunders (1974).
  void update(std::span<double> v, double weight, double keep = 1) {
    const double root_keep = std::sqrt(keep);
    double total = 1;
    for (std::size_t j = 0; j < size_; ++j) {
      const std::span<double> values = column(j);
      const double z = v[j] / values[0], next = total + weight * z * z;
      const double norm = root_keep / std::sqrt(total * next), own = next * norm, added = weight * z * norm;
      values[0] *= own;
      for (std::size_t i = 1; i < values.size(); ++i) {
        v[j + i] -= z * values[i];
        values[i] = own * values[i] + added * v[j + i];
      }
      total = next;
    }
  }

  /// covariance += weight S S^T.
  void add_square_to(std::span<double> covariance, double weight) const {
    for (std::size_t k = 0; k < size_; ++k) {
      const std::span<const double> values = column(k);
      for (std::size_t i = 0; i < values.size(); ++i)
        add_multiple(weight * values[i], values, &covariance[(k + i) * size_ + k]);
    }
  }

  /// The square roots of the covariance's diagonal.
  std::vector<double> widths() const {
    std::vector<double> widths(size_);
    for (std::size_t j = 0; j < size_; ++j)
      for (std::size_t i = 0; i < height(j); ++i) widths[j + i] += column(j)[i] * column(j)[i];
    for (double& width : widths) width = std::sqrt(width);
    return widths;
  }

  void state(auto& archive) { archive(size_, diagonal_, values_); }

 private:
  static constexpr std::size_t lanes = 4;

  static void add_multiple(double multiple, std::span<const double> values, double* __restrict sum) {
    for (std::size_t i = 0; i < values.size(); ++i) sum[i] += multiple * values[i];
  }
  std::size_t stride() const { return (size_ + lanes - 1) / lanes * lanes; }
  std::size_t offset(std::size_t j) const { return diagonal_ ? j : j * stride() + j; }
  std::size_t height(std::size_t j) const { return diagonal_ ? 1 : size_ - j; }

  std::size_t size_ = 0;
  bool diagonal_ = true;
  std::vector<double> values_;  // column by column, with zeros above the diagonal and up to the stride
};

}  // namespace ergode::kit
