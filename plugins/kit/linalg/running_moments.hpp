// Running means and covariances, which can be pooled over stretches of a chain and over chains.
#pragma once

#include <algorithm>
#include <kit/subset.hpp>
#include <span>
#include <utility>
#include <vector>

namespace ergode::kit {

/// Welford's recurrence, with West's (1979) weights. Nothing allocates after construction.
class RunningMoments {
 public:
  enum class Kind { variances, covariances };

  RunningMoments() = default;
  /// One period per coordinate, 0 where it has none.
  RunningMoments(std::vector<double> periods, Kind kind)
      : periods_(std::move(periods)),
        kind_(kind),
        mean_(size()),
        shift_(size()),
        scatter_(kind == Kind::covariances ? size() * (size() + 1) / 2 : size()) {}

  /// Of the variances of coordinates that have no period.
  explicit RunningMoments(std::size_t size) : RunningMoments(std::vector<double>(size), Kind::variances) {}

  /// Of one coordinate, from its sums.
  static RunningMoments from_sums(double count, double mean, double scatter) {
    RunningMoments moments(1);
    moments.count_ = count;
    moments.mean_[0] = mean;
    moments.scatter_[0] = scatter;
    return moments;
  }

  std::size_t size() const { return periods_.size(); }
  Kind kind() const { return kind_; }
  double count() const { return count_; }
  double period(std::size_t i) const { return periods_[i]; }
  /// For a periodic coordinate it may lie outside the prior's range.
  double mean(std::size_t i) const { return mean_[i]; }
  /// The sum of products of deviations from the mean. With Kind::variances, only for i = j.
  double scatter(std::size_t i, std::size_t j) const {
    const auto [low, high] = std::minmax(i, j);
    return scatter_[kind_ == Kind::covariances ? high * (high + 1) / 2 + low : i];
  }
  double covariance(std::size_t i, std::size_t j) const { return scatter(i, j) / std::max(count_ - 1, 1.0); }

  /// The covariance of the first `size` coordinates, times `weight`, as a full matrix.
  void write_covariance(std::span<double> matrix, std::size_t size, double weight = 1) const {
    for (std::size_t i = 0; i < size; ++i)
      for (std::size_t j = 0; j < size; ++j) matrix[i * size + j] = weight * covariance(i, j);
  }

  void add(std::span<const double> x) { add_mass(x, 1); }
  /// `count` then sums the weights.
  void add(std::span<const double> x, double weight) {
    if (weight > 0) add_mass(x, weight);
  }

  /// As if `other`'s draws had been added.
  void merge(const RunningMoments& other) {
    if (other.count_ == 0) return;
    add_mass(other.mean_, other.count_);
    add_scatter(other);
  }
  /// Takes in `other`'s spread about its own mean, but not the distance between the means: chains in
  /// different modes then give the shape of a mode. The mean loses its meaning.
  void merge_within(const RunningMoments& other) {
    count_ += other.count_;
    add_scatter(other);
  }

  void clear() {
    count_ = 0;
    std::fill(scatter_.begin(), scatter_.end(), 0.0);
  }

  void state(auto& archive) { archive(periods_, kind_, count_, mean_, shift_, scatter_); }

 private:
  void add_mass(std::span<const double> x, double mass) {
    if (count_ == 0) std::copy_n(x.begin(), size(), mean_.begin());
    const double share = mass / (count_ + mass), weight = count_ * share;
    count_ += mass;
    for (std::size_t i = 0; i < size(); ++i) {
      shift_[i] = periodic_difference(x[i], mean_[i], periods_[i]);
      mean_[i] += share * shift_[i];
    }
    double* __restrict entry = scatter_.data();
    for (std::size_t i = 0; i < size(); ++i) {
      const double weighted = weight * shift_[i];
      for (std::size_t j = kind_ == Kind::covariances ? 0 : i; j <= i; ++j) *entry++ += weighted * shift_[j];
    }
  }
  void add_scatter(const RunningMoments& other) {
    for (std::size_t k = 0; k < scatter_.size(); ++k) scatter_[k] += other.scatter_[k];
  }

  std::vector<double> periods_;
  Kind kind_ = Kind::variances;
  double count_ = 0;
  std::vector<double> mean_, shift_, scatter_;
};

}  // namespace ergode::kit
