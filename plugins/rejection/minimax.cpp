#include "minimax.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ergode::rejection {
namespace {

// A smooth maximum has no corners for a search along coordinates to stall in.
constexpr double sharpness = 3;

/// A search over the betas' shapes. It leaves out the envelope's prior part, which makes the problem convex.
class Search {
 public:
  explicit Search(const Envelope& start) : alphas_(start.alphas()), betas_(start.betas()) {}

  Envelope envelope() const { return {alphas_, betas_}; }

  void watch(const Trial& trial) {
    ratios_.push_back(trial.loglike);
    for (std::size_t i = 0; i < alphas_.size(); ++i) {
      const Logs& logs = logs_.emplace_back(Logs{std::log(trial.unit[i]), std::log1p(-trial.unit[i])});
      ratios_.back() -= log_beta_normaliser(alphas_[i], betas_[i]) + (alphas_[i] - 1) * logs.below +
                        (betas_[i] - 1) * logs.above;
    }
  }

  void descend() {
    maximum_ = smooth_maximum(ratios_);
    for (double step = 0.5; step > 0.02;) {
      const double before = maximum_;
      for (std::size_t i = 0; i < alphas_.size(); ++i) {
        for (const double sign : {1, -1}) {
          const double widen = std::exp(sign * step);
          attempt(i, 1 + (alphas_[i] - 1) * widen, 1 + (betas_[i] - 1) * widen);
          const double shift = std::exp(sign * step / 2 / std::sqrt(std::min(alphas_[i], betas_[i])));
          attempt(i, alphas_[i] * shift, betas_[i] / shift);
        }
      }
      if (!(before - maximum_ > 0.01)) step /= 2;  // as a difference, since 0.01 may be lost beside them
    }
  }

 private:
  struct Logs {
    double below, above;
  };

  static double smooth_maximum(const std::vector<double>& ratios) {
    const double highest = std::ranges::max(ratios);
    double sum = 0;
    for (const double ratio : ratios)
      if (ratio > highest - 4) sum += std::exp(sharpness * (ratio - highest));
    return highest + std::log(sum) / sharpness;
  }

  void attempt(std::size_t i, double alpha, double beta) {
    alpha = std::clamp(alpha, 1.0, largest_shape);
    beta = std::clamp(beta, 1.0, largest_shape);
    const double rise = log_beta_normaliser(alpha, beta) - log_beta_normaliser(alphas_[i], betas_[i]);
    moved_ = ratios_;
    for (std::size_t k = 0; k < moved_.size(); ++k) {
      const Logs& logs = logs_[k * alphas_.size() + i];
      moved_[k] -= rise + (alpha - alphas_[i]) * logs.below + (beta - betas_[i]) * logs.above;
    }
    const double lower = smooth_maximum(moved_);
    if (!(lower < maximum_)) return;
    maximum_ = lower;
    alphas_[i] = alpha;
    betas_[i] = beta;
    std::swap(ratios_, moved_);
  }

  std::vector<double> alphas_, betas_, ratios_, moved_;
  std::vector<Logs> logs_;
  double maximum_ = 0;
};

}  // namespace

// Only the trials near the top matter, so each round watches those that the last one left highest.
Envelope minimax_envelope(const Envelope& start, const std::vector<Trial>& trials) {
  Search search(start);
  Envelope best = start;
  double lowest = HUGE_VAL;
  std::vector<double> ratios(trials.size());
  std::vector<std::size_t> order(trials.size());
  for (int round = 0; round < 6; ++round) {
    const Envelope envelope = search.envelope();
    for (std::size_t k = 0; k < trials.size(); ++k)
      ratios[k] = trials[k].loglike - envelope.log_density(trials[k].unit);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, std::greater(), [&](std::size_t k) { return ratios[k]; });
    if (ratios[order[0]] < lowest) lowest = ratios[order[0]], best = envelope;
    for (std::size_t i = 0; i < 50 && i * i < order.size(); ++i) search.watch(trials[order[i * i]]);
    search.descend();
  }
  return best;
}

}  // namespace ergode::rejection
