// The gradient-free samplers in the real program, on problems with known moments.
#include "runs.hpp"

namespace ergode::test {
namespace {

TEST_F(GradientFree, SurrogateFindsTheWholeOfACurvedRidge) {
  pose("twisted", 4);
  std::vector<double> costs;
  for (int seed = 1; seed <= 3; ++seed) {
    ASSERT_STATUS(run("surrogate_hmc", {}, seed), 0);
    costs.push_back(calls());
    for (std::size_t i = 0; i < 4; ++i) expect_moments(i, 0, std::sqrt(6.5 / 4), 5);
    EXPECT_GT(number("/diagnostics/model/acceptance"), 0.7);
    EXPECT_LT(number("/diagnostics/model/residual"), 0.2);
  }
  // The median, since about one run in twenty-five takes far more calls than the rest.
  std::ranges::sort(costs);
  EXPECT_LT(costs[1], 4000);
}

TEST_F(GradientFree, SurrogateFindsHeavyTailsOnScalesThatSpanDecades) {
  pose("student", Words(9, "min = -2000, max = 2000, start = 3"));
  ASSERT_STATUS(run("surrogate_hmc"), 0);
  EXPECT_LT(calls(), 4000);
  for (std::size_t i = 0; i < 9; ++i) expect_moments(i, 0, std::sqrt(5 / 3.0) * std::pow(10, i % 3 - 1.0), 9);
}

// The mean and the spread are from quadrature, in bench/surrogate/problems.py.
TEST_F(GradientFree, SurrogateFitsAHierarchyAgainstABound) {
  pose("eight_schools", Words{"min = -60, max = 60, start = 0", "min = 0, max = 40, start = 10"} +
                            Words(8, "min = -8, max = 8, start = 0.5"));
  ASSERT_STATUS(run("surrogate_hmc"), 0);
  EXPECT_LT(calls(), 5000);
  expect_moments(0, 7.931, 5.143, 5);
  expect_moments(1, 6.525, 5.448, 8);
}

// Along (1, ..., 1) this is a unit normal cut at 1, which has the mean 1.5251 and the variance 0.1991.
TEST_F(GradientFree, SurrogateCopesWithAPeakBeyondAWallAndWithFailures) {
  pose("wedge", 9);
  ASSERT_STATUS(run("surrogate_hmc"), 0);
  EXPECT_LT(calls(), 5000);
  EXPECT_GT(number("/failures"), 0);
  EXPECT_GT(number("/diagnostics/model/walls"), 0);
  for (std::size_t i = 0; i < 9; ++i) expect_moments(i, 1.5251 / 3, std::sqrt(1 - (1 - 0.1991) / 9));
}

// No smooth model fits a cusp, so any slip in the correction would show at this length.
TEST_F(GradientFree, SurrogateIsExactThoughItsModelIsWrong) {
  pose("cusp", 3);
  ASSERT_STATUS(run("surrogate_hmc", {"stop.ess=8000"}), 0);
  EXPECT_GT(number("/diagnostics/model/residual"), 0.03);
  expect_laplace(3);
}

TEST_F(GradientFree, SurrogateFallsBackToMetropolisAndSaysSo) {
  pose("cusp", 3);
  ASSERT_STATUS(run("metropolis", {"stop.ess=5000"}), 0);
  const double walked = calls();
  const Outcome outcome = run("surrogate_hmc", {"stop.ess=5000", "samplers.surrogate_hmc.max_training=0"});
  ASSERT_STATUS(outcome, 0);
  EXPECT_THAT(outcome.err, Mentions("falls back to adaptive Metropolis"));
  EXPECT_TRUE(number("/diagnostics/fell_back"));
  EXPECT_LT(calls(), 1.5 * walked);
  expect_laplace(3);
}

// Sixteen walls are twice as many as the model can have. The variance is from a geometric series.
TEST_F(GradientFree, SurrogateFallsBackByItselfWhereItCannotLearn) {
  pose("crate", Words(8, "min = -5, max = 5, start = 0.1"));
  ASSERT_STATUS(run("metropolis"), 0);
  const double walked = calls();
  const Outcome outcome = run("surrogate_hmc");
  ASSERT_STATUS(outcome, 0);
  EXPECT_THAT(outcome.err, Mentions("falls back to adaptive Metropolis"));
  EXPECT_LT(calls(), 1.5 * walked);
  for (std::size_t i = 0; i < 8; ++i) expect_moments(i, 0, std::sqrt(4 / 9.0 * 257 / 255));
}

TEST_F(GradientFree, KernelHmcIsExactOnANoisyEstimateOfTheLikelihood) {
  pose("cusp", 2);
  for (const std::string sampler : {"kmc_lite", "kmc_finite"}) {
    SCOPED_TRACE(sampler);
    ASSERT_STATUS(run(sampler, {"modules.black_box.noise=1", "stop.ess=3000"}), 0);
    expect_laplace(2);
  }
}

TEST_F(GradientFree, GamblingIsExactWithCoarseDifferencesAndCostsOneCallMoreThanTheDimension) {
  pose("cusp", 3);
  const auto settings = [](const std::string& draws) {
    return Words{"samplers.gambling_hmc.difference=0.5", "samplers.gambling_hmc.skew=4",
                 "stop.draws=" + draws};
  };
  ASSERT_STATUS(run("gambling_hmc", settings("1000")), 0);
  const double shorter = calls();
  ASSERT_STATUS(run("gambling_hmc", settings("21000")), 0);
  // The driver's closing look for another mode may take up to 28 calls more in one run than in the other.
  EXPECT_NEAR(calls() - shorter, 4 * 20000 * (3 + 1), 28);
  expect_laplace(3);
}

}  // namespace
}  // namespace ergode::test
