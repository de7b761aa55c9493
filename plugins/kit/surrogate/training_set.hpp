// Every likelihood value that has been paid for.
#pragma once

#include <ergode/chain.hpp>
#include <functional>
#include <kit/surrogate/surrogate_likelihood.hpp>

namespace ergode::surrogate {

/// The most points that are kept.
constexpr int capacity_base = 8000;
constexpr int capacity_per_dimension = 600;

/// The parameters of a point, with a weight.
struct Draw {
  VectorXd x;
  double logpost = 0, log_weight = 0;

  void state(auto& archive) { archive(x, logpost, log_weight); }
};

class TrainingSet {
 public:
  /// Stands in for the chain's `evaluate`, as when a model of the likelihood is searched. It is not saved.
  void evaluate_by(std::function<void(Batch&)> complete) { complete_ = std::move(complete); }

  void evaluate(Chain& chain, Batch& points) {
    complete_ ? complete_(points) : chain.evaluate(points);
    for (std::size_t i = 0; i < points.size(); ++i) {
      const PointView point = points[i];
      if (!std::isfinite(point.logprior())) continue;
      ++calls_;
      if (!full()) observations_.push_back({as_vector(point.x()), point.loglike()});
    }
  }

  std::vector<Observation>& observations() { return observations_; }
  const std::vector<Observation>& observations() const { return observations_; }
  std::int64_t size() const { return std::ssize(observations_); }
  /// The calls so far, whether or not they were kept.
  std::int64_t calls() const { return calls_; }
  /// No fit would gain from more.
  bool full() const {
    return size() > 0 && size() >= capacity_base + capacity_per_dimension * observations_[0].x.size();
  }

  void state(auto& archive) { archive(observations_, calls_); }

 private:
  std::function<void(Batch&)> complete_;
  std::vector<Observation> observations_;
  std::int64_t calls_ = 0;
};

}  // namespace ergode::surrogate
