#include "envelope.hpp"

#include <algorithm>
#include <cmath>
#include <ergode/math.hpp>

namespace ergode::rejection {
namespace {

constexpr double prior_share = 0.05;

// Marsaglia and Tsang (2000), for a shape of at least 1. Unlike Boost's method it seldom needs a
// transcendental function, which shows with a cheap likelihood.
double draw_gamma(double shape, Random& random) {
  const double centre = shape - 1.0 / 3, spread = 1 / std::sqrt(9 * centre);
  while (true) {
    const double z = random.normal(), root = 1 + spread * z;
    if (root <= 0) continue;
    const double cube = root * root * root, u = random.uniform();
    if (u < 1 - 0.0331 * z * z * z * z || std::log(u) < z * z / 2 + centre * (1 - cube + std::log(cube)))
      return centre * cube;
  }
}

/// -ln B(alpha, beta).
double log_beta_normaliser(double alpha, double beta) {
  return std::lgamma(alpha + beta) - std::lgamma(alpha) - std::lgamma(beta);
}

}  // namespace

Envelope::Envelope(std::vector<double> alphas, std::vector<double> betas)
    : alphas_(std::move(alphas)), betas_(std::move(betas)) {
  for (std::size_t i = 0; i < alphas_.size(); ++i)
    log_normaliser_ += log_beta_normaliser(alphas_[i], betas_[i]);
}

Envelope::Envelope(std::span<const Moments> moments, double widening) {
  for (const auto& [mean, variance] : moments) {
    const double concentration =
        std::clamp(mean * (1 - mean) / (widening * variance) - 1, 0.0, largest_shape);
    // Shapes below 1 would spend draws on the very edges.
    const double alpha = alphas_.emplace_back(std::max(1.0, mean * concentration));
    const double beta = betas_.emplace_back(std::max(1.0, (1 - mean) * concentration));
    log_normaliser_ += log_beta_normaliser(alpha, beta);
  }
}

void Envelope::draw(Random& random, std::span<double> unit) const {
  if (alphas_.empty() || random.uniform() < prior_share) {
    for (double& u : unit) u = random.uniform();
    return;
  }
  for (std::size_t i = 0; i < unit.size(); ++i) {
    const double one = draw_gamma(alphas_[i], random), other = draw_gamma(betas_[i], random);
    unit[i] = std::min(one / (one + other), 1 - 0x1p-53);
  }
}

double Envelope::log_density(std::span<const double> unit) const {
  if (alphas_.empty()) return 0;
  double sum = log_normaliser_;
  for (std::size_t i = 0; i < unit.size(); ++i)
    sum += (alphas_[i] - 1) * std::log(unit[i]) + (betas_[i] - 1) * std::log1p(-unit[i]);
  return log_add_exp(std::log(prior_share), std::log(1 - prior_share) + sum);
}

std::optional<std::size_t> Envelope::at_its_narrowest() const {
  for (std::size_t i = 0; i < alphas_.size(); ++i)
    if (alphas_[i] + betas_[i] > largest_shape / 10) return i;
  return std::nullopt;
}

}  // namespace ergode::rejection
