// The distribution from which the rejection sampler proposes.
#pragma once

#include <ergode/random.hpp>
#include <optional>
#include <span>
#include <vector>

namespace ergode::rejection {

inline constexpr double largest_shape = 1e12;

/// Independent betas in the unit cube, mixed with a little of the prior, which is uniform there. That part
/// keeps posterior / envelope bounded where the betas vanish. By default it is the prior alone.
class Envelope {
 public:
  struct Moments {
    double mean, variance;
  };

  Envelope() = default;
  /// No shape may be below 1.
  Envelope(std::vector<double> alphas, std::vector<double> betas);
  /// With these means, and variances `widening` times these, but never above a flat distribution's.
  Envelope(std::span<const Moments> moments, double widening);

  void draw(Random& random, std::span<double> unit) const;
  /// Relative to the prior.
  double log_density(std::span<const double> unit) const;

  /// A parameter whose beta is near the largest shape at which its density keeps its digits.
  std::optional<std::size_t> at_its_narrowest() const;

  const std::vector<double>& alphas() const { return alphas_; }
  const std::vector<double>& betas() const { return betas_; }
  /// Of the product of the betas.
  double log_normaliser() const { return log_normaliser_; }

  void state(auto& archive) { archive(alphas_, betas_, log_normaliser_); }

 private:
  std::vector<double> alphas_, betas_;
  double log_normaliser_ = 0;
};

}  // namespace ergode::rejection
