// The running quadrature for the evidence, with its error.
#pragma once

#include <cstdint>
#include <kit/weighted/log_sums.hpp>

namespace ergode::nested {

class Evidence {
 public:
  /// Removes the lowest `tied` of `population` points, which share a likelihood. The volume shrinks as if
  /// they left one by one with no replacement (Fowlie, Handley and Su 2021). Returns each one's log-weight.
  double remove(double loglike, std::uint64_t tied, std::uint64_t population);
  /// Adds one of the `population` points that share the volume left at the end. Returns its log-weight.
  double add_last(double loglike, std::uint64_t population);

  double log_volume() const { return log_volume_; }
  double log_evidence() const { return log_evidence_; }
  /// The standard deviation of ln Z that the unknown shrinkages and the last points cause.
  double error() const;
  /// The Kullback-Leibler divergence from the prior to the posterior, in nats.
  double information() const { return std::max(0.0, mean_loglike_ - log_evidence_); }

 private:
  void add(double loglike, double log_weight);

  double log_volume_ = 0, log_evidence_ = kit::log_of_zero, mean_loglike_ = 0;
  // Sums over the removals of v, v c and v c²; see `error`.
  double variance_ = 0, log_first_ = kit::log_of_zero, log_second_ = kit::log_of_zero;
  kit::WeightTally last_;
};

}  // namespace ergode::nested
