// The kit's pieces against their definitions, written out with full matrices.
#include <gmock/gmock.h>

#include <ergode/archive.hpp>
#include <kit/walk/fast_slow.hpp>
#include <kit/walk/random_walk.hpp>

namespace ergode::kit {
namespace {

using testing::DoubleNear, testing::Each, testing::ElementsAre, testing::Pointwise;
using Numbers = std::vector<double>;

const Numbers covariance{4, 1, -0.5, 1, 2, 0.3, -0.5, 0.3, 1};

/// Three parameters; the last is an angle in [0, 1).
Space three_parameters() {
  static const double lower[] = {-9, -9, 0}, upper[] = {9, 9, 1}, scale[] = {5, 5, 0.3};
  static const std::uint8_t periodic[] = {0, 0, 1};
  static const ergode_space space{sizeof space, 3, 5, nullptr, lower, upper, scale, nullptr, periodic};
  return Space(&space);
}

Proposal dense_proposal() { return first_proposal(three_parameters(), {.covariance = covariance}); }

Numbers square_of(const CholeskyFactor& factor) {
  Numbers square(factor.size() * factor.size());
  factor.add_square_to(square, 1);
  return square;
}

/// keep C + weight v v^T
Numbers plus_outer(Numbers matrix, double keep, double weight, std::span<const double> v) {
  for (std::size_t k = 0; k < matrix.size(); ++k)
    matrix[k] = keep * matrix[k] + weight * v[k / v.size()] * v[k % v.size()];
  return matrix;
}

TEST(Accept, RejectsNaNAndZeroDensity) {
  Random random(1);
  for (int i = 0; i < 100; ++i) {
    EXPECT_FALSE(accept(random, NAN).accepted);
    EXPECT_FALSE(accept(random, -INFINITY).accepted);
    EXPECT_TRUE(accept(random, 0).accepted);
  }
  EXPECT_EQ(accept(random, NAN).probability, 0);
  EXPECT_DOUBLE_EQ(accept(random, std::log(0.3)).probability, 0.3);
}

TEST(CholeskyFactor, FactorisesAndWhitens) {
  CholeskyFactor factor = CholeskyFactor::dense(3);
  ASSERT_TRUE(factor.factorise(covariance));
  EXPECT_THAT(square_of(factor), Pointwise(DoubleNear(1e-14), covariance));
  const Numbers u{0.3, -1, 2};
  Numbers v(3);
  factor.multiply(u, 0, v);
  factor.whiten(v);
  EXPECT_THAT(v, Pointwise(DoubleNear(1e-14), u));
  multiply(covariance, u, v);
  factor.solve(v);
  EXPECT_THAT(v, Pointwise(DoubleNear(1e-14), u));
  EXPECT_FALSE(factor.factorise(Numbers{1, 2, 0, 2, 1, 0, 0, 0, 1}));
}

TEST(Adapters, AdaptiveMetropolisFollowsItsRecurrence) {
  Proposal proposal = dense_proposal();
  CovarianceAdapter adapter(Gain(1));
  Numbers mean{1, 2, 0.5}, expected = covariance;
  adapter.adapt(proposal, mean);
  Random random(2);
  for (int k = 1; k <= 50; ++k) {
    const Numbers x{random.normal(), 3 * random.normal(), random.uniform(0.3, 0.7)};
    const double gain = 1.0 / (k + 1);
    Numbers delta(3);
    for (std::size_t i = 0; i < 3; ++i) mean[i] += gain * (delta[i] = x[i] - mean[i]);
    expected = plus_outer(expected, 1 - gain, gain, delta);
    adapter.adapt(proposal, x);
  }
  EXPECT_THAT(square_of(proposal.shape()), Pointwise(DoubleNear(1e-12), expected));
}

TEST(Adapters, RobustAndScalingRulesFollowTheirRecurrences) {
  Proposal proposal = dense_proposal();
  RobustAdapter robust(proposal, Gain());
  ScaleAdapter scaling(proposal, Gain());
  Numbers expected = covariance, x(3);
  double theta = std::log(2.38 / std::sqrt(3));
  Random random(3);
  for (int k = 1; k <= 50; ++k) {
    proposal.draw(random, x);
    const double alpha = std::pow(random.uniform(), 3), gain = std::pow(k + 1, -0.66);
    const auto u = proposal.last_noise();
    const double weight =
        std::min(0.5, 3 * gain) * (alpha - 0.234) / (u[0] * u[0] + u[1] * u[1] + u[2] * u[2]);
    expected = plus_outer(expected, 1, weight, proposal.last_direction());
    theta += gain * (alpha - 0.234);
    robust.adapt(proposal, {alpha});
    scaling.adapt(proposal, {alpha});
  }
  EXPECT_THAT(square_of(proposal.shape()), Pointwise(DoubleNear(1e-12), expected));
  EXPECT_NEAR(std::log(proposal.blocks()[0].scale), theta, 1e-12);
}

TEST(Adapters, AdaptiveProposalForgetsOldDraws) {
  Proposal proposal = first_proposal(three_parameters(), {.parameters = {1}, .covariance = covariance});
  HistoryAdapter adapter(proposal, 400);
  for (int k = 0; k < 2000; ++k)
    adapter.adapt(proposal, Numbers{(k < 1000 ? 100.0 : 1.0) * (k % 2 ? 1 : -1)});
  EXPECT_NEAR(proposal.shape().widths()[0], 1, 0.01);
}

TEST(Proposal, MovesOnlyItsSubsetAndAFastBlockLeavesSlowParametersAlone) {
  Random random(4);
  Numbers x{1, 2, 0.5};
  first_proposal(three_parameters(), {.parameters = {2, 0}, .covariance = covariance}).draw(random, x);
  EXPECT_THAT(x, ElementsAre(testing::Ne(1), 2, testing::Ne(0.5)));

  x = {1, 2, 0.5};
  first_proposal(three_parameters(), {.oversample = {4, 1, 4}, .covariance = covariance}).draw(random, x, 1);
  EXPECT_THAT(x, ElementsAre(testing::Ne(1), 2, testing::Ne(0.5)));
}

TEST(Proposal, StudentMovesHaveTheTailsOfStudentsDistribution) {
  Proposal proposal = first_proposal(
      three_parameters(), {.parameters = {0}, .widths = {2, 2, 2}, .scale = 1, .degrees_of_freedom = 3});
  Random random(5);
  double beyond = 0;
  for (int k = 0; k < 40000; ++k) {
    Numbers x(3);
    proposal.draw(random, x);
    beyond += std::abs(x[0]) > 2 * 3.182;  // the tabulated two-sided 5% point
  }
  EXPECT_NEAR(beyond / 40000, 0.05, 0.004);
}

TEST(RunningMoments, MergeAsIfAddedAndGoTheShortWayRound) {
  const RunningMoments empty({0, 1}, RunningMoments::Kind::covariances);
  RunningMoments first = empty, second = empty;
  first.add(Numbers{1e9 + 1, 0.9});
  first.add(Numbers{1e9 + 2, 0.0});
  second.add(Numbers{1e9 + 3, 0.1});
  first.merge(second);
  Numbers found(4);
  first.write_covariance(found, 2);
  EXPECT_THAT(found, Pointwise(DoubleNear(1e-12), Numbers{1, 0.1, 0.1, 0.01}));
}

TEST(RunningMoments, CountAWeightAsSoManyRepeats) {
  RunningMoments moments(1);
  for (const auto& [value, weight] : {std::pair{50.0, 0.0}, {1.0, 3.0}, {5.0, 1.0}})
    moments.add(Numbers{value}, weight);
  EXPECT_DOUBLE_EQ(moments.mean(0), 2);
  EXPECT_DOUBLE_EQ(moments.scatter(0, 0), 12);
}

TEST(Mixing, SeesADriftThatEveryParametersOwnSpreadHides) {
  const auto draws_with = [](double drift) {
    SlidingWindow window({0, 0}, RunningMoments::Kind::covariances);
    Random random(6);
    for (int k = 0; k < 800; ++k) {
      if (k % 200 == 0) window.begin_round();
      const double along = 1000 * random.normal();
      window.add(Numbers{along, along + random.normal() + drift * k});
    }
    return measure_mixing(std::array<const SlidingWindow*, 1>{&window}, 2).draws;
  };
  EXPECT_GT(draws_with(0), 100);
  EXPECT_LT(draws_with(0.02), 1);
}

TEST(FastSlow, SplitsOnlyAtLargeDropsInCost) {
  EXPECT_THAT(oversampling_for(Numbers{1e-6, 0.5, 2e-6, 0.4}), ElementsAre(8, 1, 8, 1));
  EXPECT_THAT(oversampling_for(Numbers{1, 0.1, 1e-6}), ElementsAre(1, 4, 8));
  EXPECT_THAT(oversampling_for(Numbers{1, 0.5, 0.3}), Each(1));
  EXPECT_THAT(oversampling_for(Numbers{2e-6, 1e-8}), Each(1));
  EXPECT_THAT(oversampling_for(Numbers{0, 0}), Each(1));
}

}  // namespace
}  // namespace ergode::kit
