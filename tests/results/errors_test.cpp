// Monte Carlo errors, tail shapes and transients, on chains whose truth is known.
#include <gtest/gtest.h>

#include <ergode/random.hpp>
#include <numbers>

#include "harness/errors.hpp"
#include "statistics/markov_statistics.hpp"
#include "statistics/tails.hpp"
#include "statistics/transients.hpp"
#include "statistics/weighted_statistics.hpp"
#include "store/run_statistics.hpp"

namespace ergode::test {
namespace {

using namespace core;

const Columns one_parameter{.sampled = {{"a.x"}}};

/// Four chains of `draw(chain, step)`, which gives x and ln L.
std::vector<ChainHistory> chains_of(int steps, auto draw) {
  std::vector<ChainHistory> chains(4, ChainHistory(one_parameter, steps));
  for (int c = 0; c < 4; ++c) {
    for (int step = 0; step < steps; ++step) {
      const auto [x, loglike] = draw(c, step);
      const double point[] = {x, 0, loglike};
      chains[c].add(point);
    }
  }
  return chains;
}

ParameterSummary summary_of(int steps, auto draw) {
  const auto chains = chains_of(steps, [&](int, int) { return std::pair(draw(), 0.0); });
  MarkovStatistics statistics(one_parameter);
  statistics.look_at(pointers_to(chains));
  return statistics.parameter(0);
}

double normal_density(double x) { return std::exp(-x * x / 2) / std::sqrt(2 * std::numbers::pi); }

TEST(MonteCarloError, OfAWidthFollowsTheSquaresAutocorrelation) {
  constexpr double memory = 0.8, draws = 1e5;
  for (const double scale : {1.0, 1e200, 1e-200}) {
    Random random(1);
    double x = 0;
    const ParameterSummary found = summary_of(draws / 4, [&] {
      return scale * (x = memory * x + std::sqrt(1 - memory * memory) * random.normal());
    });
    const double ess_of_squares = draws * (1 - memory * memory) / (1 + memory * memory);
    EXPECT_NEAR(found.mcse_sd / scale * std::sqrt(2 * ess_of_squares), 1, 0.06) << scale;
    EXPECT_NEAR(found.sd / scale, 1, 4.5 / std::sqrt(2 * ess_of_squares)) << scale;
  }
}

TEST(MonteCarloError, OfAQuantileFollowsTheDensityAndTheRepeats) {
  constexpr double draws = 1e6, stay = 0.5, ess = draws * (1 - stay) / (1 + stay);
  Random random(2);
  double x = 0;
  const ParameterSummary found =
      summary_of(draws / 4, [&] { return x = random.uniform() < stay ? x : random.normal(); });
  for (std::size_t q = 0; q < quantile_levels.size(); ++q) {
    const double level = quantile_levels[q];
    const double truth = std::sqrt(level * (1 - level) / ess) / normal_density(found.quantiles[q]);
    EXPECT_NEAR(found.mcse_quantiles[q] / truth, 1, 0.3) << level;  // a spacing of 180 or more draws
  }
}

TEST(MonteCarloError, OfWeightedDrawsIsTheirScatter) {
  constexpr int repeats = 400, draws = 1000;
  Random random(3);
  Moments results(4);
  for (int repeat = 0; repeat < repeats; ++repeat) {
    // A unit normal, by weights on a wider one.
    std::vector<double> x(draws), weights(draws);
    double total = 0;
    for (int i = 0; i < draws; ++i) {
      x[i] = 2 * random.normal();
      total += weights[i] = normal_density(x[i]) / normal_density(x[i] / 2);
    }
    WeightedStatistics statistics(one_parameter, draws);
    for (int i = 0; i < draws; ++i) statistics.add(std::array{x[i], 0.0, 0.0}.data(), weights[i] / total);
    Summary summary;
    statistics.summarise(summary);
    const ParameterSummary& found = summary.parameters[0];
    results.add(
        std::array{found.sd, found.mcse_sd, found.quantiles.back(), found.mcse_quantiles.back()}.data(), 1);
  }
  EXPECT_NEAR(results.mean(1) / results.sd(0), 1, 4.5 / std::sqrt(2 * repeats));
  EXPECT_NEAR(results.mean(3) / results.sd(2), 1, 4.5 / std::sqrt(2 * repeats));
}

TEST(TailShape, IsThatOfAParetoDistribution) {
  for (const double shape : {-0.5, 1e-9, 0.3}) {
    Random random(4);
    const auto pareto = [&] { return (std::pow(random.uniform(), -shape) - 1) / shape; };
    const double error = 1.4 / std::sqrt(3 * std::sqrt(2e5));
    EXPECT_NEAR(summary_of(50'000, pareto).tail_shape, shape, 4 * error);
    EXPECT_NEAR(summary_of(50'000, [&] { return -pareto(); }).tail_shape, shape, 4 * error);
  }
}

/// A lognormal up to 30, in which a draw above 4 is repeated `stay` times and ln L falls by `fall`.
bool is_cut_short(double stay, double fall) {
  Random random(7);
  std::vector<WeightedValue> draws;
  while (draws.size() < 20'000) {
    const double x = std::exp(random.normal());
    if (x < 4) draws.push_back({x, 1, 0});
    if (x >= 4 && x < 30 && random.uniform() < 1 / stay) draws.push_back({x, stay, -fall});
  }
  std::ranges::sort(draws);
  return is_tail_cut_short(draws);
}

TEST(Tail, IsCutShortWhereChainsStickThoughTheLikelihoodStaysHigh) {
  EXPECT_TRUE(is_cut_short(3, 0));
  EXPECT_FALSE(is_cut_short(1, 0));
  EXPECT_FALSE(is_cut_short(3, 3));
}

/// A unit normal, but for chain 3's first 300 draws, which lie 20 widths away and `depth` lower.
Transient after_a_stay(double depth) {
  Random random(5);
  const auto chains = chains_of(4000, [&](int chain, int step) {
    const double z = random.normal();
    return chain == 2 && step < 300 ? std::pair(20 + z, -depth - z * z / 2) : std::pair(z, -z * z / 2);
  });
  return find_transient(one_parameter, pointers_to(chains));
}

TEST(FindTransient, CutsWhereTheLastChainLeftALowMode) {
  const Transient found = after_a_stay(65);
  EXPECT_THAT(found.draws, testing::AllOf(testing::Ge(300U), testing::Lt(320U)));
  EXPECT_THAT(found.description, Mentions("chain 3", "a.x", "lower"));
  EXPECT_EQ(found.abandoned_mode, "");
}

TEST(FindTransient, KeepsAModeThatWouldWidenThePosterior) {
  // With a share of exp(-5), it would make the variance 3.7.
  const Transient found = after_a_stay(5);
  EXPECT_EQ(found.draws, 0U);
  EXPECT_THAT(found.abandoned_mode, Mentions("chain 3", "separate mode"));
}

TEST(FindTransient, SeldomFindsOneInEquilibrium) {
  Random random(6);
  int alarms = 0;
  for (int repeat = 0; repeat < 300; ++repeat) {
    const auto chains = chains_of(500, [&](int, int) {
      const double x = -std::log(random.uniform());
      return std::pair(x, -x);
    });
    alarms += find_transient(one_parameter, pointers_to(chains)).warnings().empty() ? 0 : 1;
  }
  // One of 4 first draws must lie a quarter beyond the highest of 1,000, which has a chance of 8e-4.
  EXPECT_LE(alarms, 3);
}

}  // namespace
}  // namespace ergode::test
