// The sampled parameters, and points among them.
#pragma once

#include <ergode/abi.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace ergode {

/// Parameters, with what an evaluation found there. `Storage` owns the numbers or views them.
template <class Storage>
class BasicPoint {
 public:
  BasicPoint() = default;
  BasicPoint(Storage numbers, std::size_t dimension) : numbers_(std::move(numbers)), dimension_(dimension) {}
  /// A Point copies; a view refers to `other`.
  template <class Other>
  BasicPoint(const BasicPoint<Other>& other)
      : numbers_(other.data(), other.data() + other.size()), dimension_(other.x().size()) {}

  /// Copies the numbers of a point of the same space, also into a view.
  template <class Other>
  void assign(const BasicPoint<Other>& other) {
    if (other.data() != data()) std::copy_n(other.data(), size(), data());
  }

  auto x() { return std::span(data(), dimension_); }
  std::span<const double> x() const { return {data(), dimension_}; }
  auto& operator[](std::size_t parameter) { return data()[parameter]; }
  double operator[](std::size_t parameter) const { return data()[parameter]; }

  double logprior() const { return data()[size() - 2]; }
  double loglike() const { return data()[size() - 1]; }
  double logpost() const { return logprior() + loglike(); }
  bool finite() const { return std::isfinite(logpost()); }

  auto* data() { return numbers_.data(); }
  const double* data() const { return numbers_.data(); }
  std::size_t size() const { return numbers_.size(); }

  void state(auto& archive) { archive(numbers_, dimension_); }

 private:
  Storage numbers_;
  std::size_t dimension_ = 0;
};

using Point = BasicPoint<std::vector<double>>;
using PointView = BasicPoint<std::span<const double>>;
using MutablePointView = BasicPoint<std::span<double>>;

/// Points side by side, to be evaluated at once. Its size must never depend on the number of workers.
class Batch {
 public:
  Batch() = default;
  Batch(std::size_t dimension, std::size_t point_size) : dimension_(dimension), point_size_(point_size) {}

  std::size_t size() const { return numbers_.size() / point_size_; }
  bool empty() const { return numbers_.empty(); }
  /// Invalidates views. New points are not finite until they are evaluated.
  void resize(std::size_t count) {
    numbers_.resize(count * point_size_, -std::numeric_limits<double>::infinity());
  }
  void clear() { numbers_.clear(); }
  /// Adds a point and returns it, to fill in.
  MutablePointView add() {
    resize(size() + 1);
    return (*this)[size() - 1];
  }

  MutablePointView operator[](std::size_t i) { return {{data() + i * point_size_, point_size_}, dimension_}; }
  PointView operator[](std::size_t i) const {
    return {{numbers_.data() + i * point_size_, point_size_}, dimension_};
  }
  double* data() { return numbers_.data(); }

  void state(auto& archive) { archive(numbers_, dimension_, point_size_); }

 private:
  std::vector<double> numbers_;
  std::size_t dimension_ = 0, point_size_ = 1;
};

/// Cheap to copy, and valid for as long as the sampler lives. It is part of the set-up, not of the state.
class Space {
 public:
  explicit Space(const ergode_space* host) : host_(host) {}

  std::size_t dimension() const { return host_->dimension; }
  std::string name(std::size_t i) const { return host_->names[i]; }
  /// The prior's support; may be infinite.
  std::span<const double> lower() const { return {host_->lower, dimension()}; }
  std::span<const double> upper() const { return {host_->upper, dimension()}; }
  /// The prior's widths, like standard deviations but always finite.
  std::span<const double> scale() const { return {host_->scale, dimension()}; }
  /// As the pipeline gives it; not evaluated, and not necessarily of finite posterior.
  std::span<const double> start() const { return {host_->start, dimension()}; }
  bool periodic(std::size_t i) const { return host_->periodic[i]; }

  /// a - b, the short way round if the parameter is periodic.
  double difference(std::size_t i, double a, double b) const {
    return periodic(i) ? std::remainder(a - b, upper()[i] - lower()[i]) : a - b;
  }

  double log_prior(std::span<const double> x) const { return host_->log_prior(host_, x.data(), nullptr); }
  double log_prior(std::span<const double> x, std::span<double> gradient) const {
    return host_->log_prior(host_, x.data(), gradient.data());
  }
  /// Between the parameters and the unit cube, in which the prior is uniform.
  void from_unit(std::span<const double> u, std::span<double> x) const {
    host_->from_unit(host_, u.data(), x.data());
  }
  void to_unit(std::span<const double> x, std::span<double> u) const {
    host_->to_unit(host_, x.data(), u.data());
  }

  bool stochastic() const { return host_->stochastic != 0; }
  bool exact_gradient(std::size_t i) const { return host_->exact_gradient[i]; }
  /// Timings differ between runs: pass any choice made from them to `SamplerSetup::decide`.
  double seconds() const { return host_->seconds; }
  /// The seconds of an evaluation in which only this parameter changed.
  double cost(std::size_t i) const { return host_->cost[i]; }

  /// Not finite until it is evaluated.
  Point point() const {
    return {std::vector<double>(host_->point_size, -std::numeric_limits<double>::infinity()), dimension()};
  }
  Batch batch(std::size_t count = 0) const {
    Batch points(dimension(), host_->point_size);
    points.resize(count);
    return points;
  }
  PointView view(const double* point) const { return {{point, host_->point_size}, dimension()}; }

  /// Refuses to compile: a restored sampler gets its space from its set-up.
  void state(auto& archive) { archive(host_); }

 private:
  const ergode_space* host_;
};

}  // namespace ergode
