#include "evidence.hpp"

#include <cmath>
#include <ergode/math.hpp>

namespace ergode::nested {

double Evidence::remove(double loglike, std::uint64_t tied, std::uint64_t population) {
  double shrinkage = 0, variance = 0;
  for (std::uint64_t left = population - tied + 1; left <= population; ++left) {
    const double step = 1 / static_cast<double>(left);
    shrinkage += step;
    variance += step * step;
  }
  const double log_weight = loglike + log_volume_ + std::log(-std::expm1(-shrinkage));
  log_volume_ -= shrinkage;
  add(loglike, log_weight);

  const double log_settled = log_add_exp(log_evidence_, loglike + log_volume_);
  variance_ += variance;
  log_first_ = log_add_exp(log_first_, std::log(variance) + log_settled);
  log_second_ = log_add_exp(log_second_, std::log(variance) + 2 * log_settled);
  return log_weight - std::log(tied);
}

double Evidence::add_last(double loglike, std::uint64_t population) {
  const double log_weight = loglike + log_volume_ - std::log(population);
  add(loglike, log_weight);
  last_.add(log_weight);
  return log_weight;
}

void Evidence::add(double loglike, double log_weight) {
  if (log_weight == kit::log_of_zero) return;
  const double before = log_evidence_;
  log_evidence_ = log_add_exp(before, log_weight);
  mean_loglike_ =
      mean_loglike_ * std::exp(before - log_evidence_) + loglike * std::exp(log_weight - log_evidence_);
}

// An error in one removal's shrinkage, of variance v, rescales the part Z - c of the evidence that lies above
// its likelihood, where c = Z so far + L X. So the variance of ln Z is the sum of v (1 - c/Z)². Unlike the
// usual H/N, this holds for plateaus and for a population that varies.
double Evidence::error() const {
  const double shrinkage =
      variance_ - 2 * std::exp(log_first_ - log_evidence_) + std::exp(log_second_ - 2 * log_evidence_);
  if (last_.count() == 0) return std::sqrt(std::max(0.0, shrinkage));
  // Even points that all agree may have missed a part of about one in their number.
  const double of_last = std::hypot(last_.log_mean_error(), 1 / static_cast<double>(last_.count()));
  return std::hypot(std::sqrt(std::max(0.0, shrinkage)), of_last * std::exp(last_.log_sum() - log_evidence_));
}

}  // namespace ergode::nested
