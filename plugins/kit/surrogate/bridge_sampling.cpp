#include <cmath>
#include <kit/surrogate/bridge_sampling.hpp>

namespace ergode::surrogate {
namespace {

/// The search for ln Z spans this much on each side of the density's median log-ratio.
constexpr double search_range = 200;
constexpr int bisections = 50;

double logistic(double odds) { return 1 / (1 + std::exp(-odds)); }

/// The expected numbers of draws that would be taken for the other set's. They are equal at the estimate.
struct Confusion {
  Confusion(const BridgeDraws& draws, double log_normalisation) : by_chain(draws.of_density.cols()) {
    const double offset =
        std::log(static_cast<double>(draws.of_density.size()) / draws.reference_count) - log_normalisation;
    for (std::size_t i = 0; i < draws.of_reference.size(); ++i) {
      const double share = draws.weights[i] * logistic(draws.of_reference[i] + offset);
      of_reference += share;
      reference_squares += share * share;
    }
    for (Index chain = 0; chain < by_chain.size(); ++chain) {
      by_chain[chain] = 0;
      for (const double ratio : draws.of_density.col(chain)) by_chain[chain] += logistic(-ratio - offset);
    }
  }

  double of_reference = 0, reference_squares = 0;
  ArrayXd by_chain;
};

}  // namespace

LogNormalisation bridge_estimate(const BridgeDraws& draws) {
  const double* ratios = draws.of_density.data();
  const double middle = quantile({ratios, ratios + draws.of_density.size()}, 0.5);
  double low = middle - search_range, high = middle + search_range;
  for (int bisection = 0; bisection < bisections; ++bisection) {
    const Confusion confusion(draws, (low + high) / 2);
    (confusion.of_reference > confusion.by_chain.sum() ? low : high) = (low + high) / 2;
  }
  const Confusion found(draws, low);
  if (!(found.of_reference > 0)) return {};
  const auto chains = static_cast<double>(found.by_chain.size());
  const double by_reference =
      found.reference_squares / (found.of_reference * found.of_reference) - 1 / draws.reference_count;
  const double by_density = (found.by_chain / found.by_chain.mean() - 1).square().mean() / (chains - 1);
  return {low, std::sqrt(std::max(by_reference, 0.0) + (chains > 1 ? by_density : 0))};
}

}  // namespace ergode::surrogate
