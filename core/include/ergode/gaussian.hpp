// The likelihood of data with normal errors, for any module that predicts them.
#pragma once

#include <ergode/cholesky.hpp>
#include <ergode/linear.hpp>
#include <ergode/table.hpp>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

namespace ergode {

/// One instance serves any number of threads.
class Gaussian {
 public:
  Gaussian() = default;

  Gaussian(std::vector<double> data, Cholesky factor) : data_(std::move(data)), factor_(std::move(factor)) {
    if (factor_.order() != data_.size())
      throw std::invalid_argument("a Gaussian needs a covariance with one row per datum");
  }

  /// Throws NotPositiveDefinite.
  Gaussian(std::vector<double> data, const Matrix& covariance)
      : Gaussian(std::move(data), Cholesky(covariance.order, covariance)) {}

  /// With independent errors.
  Gaussian(std::vector<double> data, std::vector<double> sd) : Gaussian(std::move(data), factor_of(sd)) {}

  std::size_t size() const { return data_.size(); }

  /// From now on a constant is added to each prediction, at the value that fits best. Up to a constant
  /// factor, that is the same as integrating over it with a flat prior.
  void marginalise_offset() {
    offset_pulls_.assign(size(), 1.0);
    factor_.solve(offset_pulls_);
    const double length = std::sqrt(sum_of_squares(offset_pulls_));
    for (double& pull : offset_pulls_) pull /= length;
  }

  /// What turns `log_likelihood` into the logarithm of a density.
  double log_normalisation() const {
    return -0.5 * (static_cast<double>(size()) * std::log(2 * std::numbers::pi) + factor_.log_determinant());
  }

  /// Minus half of chi-squared, for an array of doubles or of traced numbers.
  template <class Array>
  auto log_likelihood(const Array& prediction) const {
    if (std::size(prediction) != size())
      throw std::invalid_argument("there are " + std::to_string(std::size(prediction)) + " predictions for " +
                                  std::to_string(size()) + " data");
    const std::span<double> pulls = work_space(size());
    for (std::size_t i = 0; i < size(); ++i) pulls[i] = data_[i] - value_of(prediction[i]);
    factor_.solve(pulls);
    if (!offset_pulls_.empty()) {
      const double offset = dot(offset_pulls_, pulls);
      for (std::size_t i = 0; i < size(); ++i) pulls[i] -= offset * offset_pulls_[i];
    }
    const double value = -0.5 * sum_of_squares(pulls);
    if constexpr (detail::holds_traced<Array>) {
      factor_.solve_transposed(pulls);
      const Traced result(value, detail::recording->add_nodes(1), 1);
      detail::link_each(result.node(), prediction, [&](std::size_t i) { return pulls[i]; });
      return result;
    } else {
      return value;
    }
  }

 private:
  static Cholesky factor_of(std::span<double> sd) {
    for (double& width : sd) width *= width;
    return Cholesky(sd);
  }

  __attribute__((visibility("hidden"))) static std::span<double> work_space(std::size_t count) {
    thread_local std::vector<double> space;
    if (space.size() < count) space.resize(count);
    return {space.data(), count};
  }

  std::vector<double> data_;
  Cholesky factor_;
  std::vector<double> offset_pulls_;  // the direction in which an offset moves the pulls; empty without one
};

}  // namespace ergode
