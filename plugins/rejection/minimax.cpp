#include "minimax.hpp"

#include <algorithm>
#include <cmath>
#include <kit/optimise/minimise.hpp>
#include <numeric>

namespace ergode::rejection {
namespace {

/// Of the smooth maximum, which has no corners for the optimiser to stall in.
constexpr double sharpness = 3;
/// The optimiser's first and last steps, in the log of a variance or in half a standard deviation.
constexpr double first_step = 0.5, last_step = 0.02;
constexpr int max_calls_per_parameter = 400;
/// Each round watches so many more trials, spread down the ranking.
constexpr int rounds = 6;
constexpr std::size_t watched_per_round = 50;

/// The highest log-ratio among some trials, as a function of the betas' shapes. It leaves out the envelope's
/// prior part, which makes the problem convex.
class WatchedTrials {
 public:
  void add(const Trial& trial) {
    loglikes_.push_back(trial.loglike);
    for (const double u : trial.unit) logs_.push_back({std::log(u), std::log1p(-u)});
  }

  double smooth_maximum(const Envelope& envelope) const {
    const std::vector<double>&alphas = envelope.alphas(), &betas = envelope.betas();
    std::vector<double> ratios = loglikes_;
    const Logs* logs = logs_.data();
    for (double& ratio : ratios)
      for (std::size_t i = 0; i < alphas.size(); ++i, ++logs)
        ratio -= (alphas[i] - 1) * logs->below + (betas[i] - 1) * logs->above;
    const double highest = std::ranges::max(ratios);
    double sum = 0;
    for (const double ratio : ratios) sum += std::exp(sharpness * (ratio - highest));
    return highest + std::log(sum) / sharpness - envelope.log_normaliser();
  }

 private:
  struct Logs {
    double below, above;
  };

  std::vector<double> loglikes_;
  std::vector<Logs> logs_;  // trial by trial
};

/// `changes` holds two numbers for each beta: the first narrows it, and the second shifts it.
Envelope reshaped(const Envelope& envelope, std::span<const double> changes) {
  std::vector<double> alphas = envelope.alphas(), betas = envelope.betas();
  for (std::size_t i = 0; i < alphas.size(); ++i) {
    const double narrowing = changes[2 * i];
    const double shift = changes[2 * i + 1] / 2 / std::sqrt(std::min(alphas[i], betas[i]));
    alphas[i] = std::clamp(alphas[i] * std::exp(narrowing + shift), 1.0, largest_shape);
    betas[i] = std::clamp(betas[i] * std::exp(narrowing - shift), 1.0, largest_shape);
  }
  return {std::move(alphas), std::move(betas)};
}

Envelope lower_the_maximum(const Envelope& start, const WatchedTrials& watched) {
  const double at_start = watched.smooth_maximum(start);
  if (!std::isfinite(at_start)) return start;
  const auto loss = [&](std::span<const double> changes, std::span<double>) {
    return watched.smooth_maximum(reshaped(start, changes)) - at_start;
  };
  std::vector<double> changes(2 * start.alphas().size());
  kit::minimise(loss, changes,
                {.algorithm = kit::Algorithm::subplex,
                 .max_calls = max_calls_per_parameter * static_cast<int>(start.alphas().size()),
                 .first_step = first_step,
                 .last_step = last_step});
  return reshaped(start, changes);
}

}  // namespace

// Only the trials near the top matter, so each round watches those that the last one left highest.
Envelope minimax_envelope(const Envelope& start, const std::vector<Trial>& trials) {
  WatchedTrials watched;
  Envelope envelope = start, best = start;
  double lowest = HUGE_VAL;
  std::vector<double> ratios(trials.size());
  std::vector<std::size_t> order(trials.size());
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t k = 0; k < trials.size(); ++k)
      ratios[k] = trials[k].loglike - envelope.log_density(trials[k].unit);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, std::greater(), [&](std::size_t k) { return ratios[k]; });
    if (ratios[order[0]] < lowest) lowest = ratios[order[0]], best = envelope;
    for (std::size_t i = 0; i < watched_per_round && i * i < order.size(); ++i)
      watched.add(trials[order[i * i]]);
    envelope = lower_the_maximum(envelope, watched);
  }
  return best;
}

}  // namespace ergode::rejection
