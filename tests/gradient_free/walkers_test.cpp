// Each kind of surrogate_hmc's moves alone, on a model that was trained on the wrong likelihood.
#include <gtest/gtest.h>

#include <ergode/math.hpp>
#include <surrogate_hmc/evidence.hpp>
#include <surrogate_hmc/walkers.hpp>

namespace ergode::surrogate {
namespace {

/// One parameter with a flat prior on [0, 40]. The posterior is a gamma distribution of shape 2.
class GammaHost {
 public:
  GammaHost() {
    space_.dimension = 1;
    space_.point_size = 3;
    space_.lower = &lower;
    space_.upper = &upper;
    space_.scale = &scale;
    space_.periodic = &periodic;
    space_.log_prior = [](const ergode_space*, const double*, double* gradient) {
      if (gradient) *gradient = 0;
      return 0.0;
    };
    host_.evaluate = [](ergode_chain*, double* points, std::size_t count) -> ergode_status {
      for (double* point = points; point < points + 3 * count; point += 3) {
        point[1] = 0;
        point[2] = std::log(point[0]) - point[0];
      }
      return ERGODE_OK;
    };
    host_.record = [](ergode_chain*, std::uint32_t, const double*, double, const double*) {};
  }

  Chain chain() { return {&host_, Space(&space_), random_, 0}; }

 private:
  static constexpr double lower = 0, upper = 40, scale = 10;
  static constexpr std::uint8_t periodic = 0;

  ergode_space space_{};
  ergode_chain host_{};
  Random random_{1};
};

/// Trained on a normal of mean 3.5 and standard deviation 2, cut at 0, with a kink so that it needs a kernel.
SurrogatePosterior misled_surrogate(Chain& chain) {
  std::vector<Observation> seen;
  std::vector<Draw> draws;
  while (seen.size() < 100) {
    const double pull = chain.random().normal(), x = 3.5 + 2 * pull;
    if (x <= 0) continue;
    const double loglike = -0.5 * pull * pull + 0.3 * std::sin(2 * pull);
    seen.push_back({VectorXd::Constant(1, x), loglike});
    draws.push_back({seen.back().x, loglike});
  }
  SurrogatePosterior surrogate(chain.space());
  EXPECT_TRUE(surrogate.fit(seen, draws, chain));
  return surrogate;
}

class WrongModel : public testing::TestWithParam<Move> {};

TEST_P(WrongModel, LeavesTheTargetUnchanged) {
  constexpr int walker_count = 4000;
  const int steps = GetParam() == long_hmc ? 2 : 12;
  GammaHost host;
  Chain chain = host.chain();
  SurrogatePosterior surrogate = misled_surrogate(chain);

  // Walkers that start as exact draws stay exact and independent, so the errors below are known.
  std::vector<Point> starts(walker_count, chain.space().point());
  for (Point& start : starts) {
    start[0] = -std::log(chain.random().uniform()) - std::log(chain.random().uniform());
    chain.evaluate(start);
  }
  MoveProbabilities move_probabilities{};
  move_probabilities[GetParam()] = 1;
  Walkers walkers(starts, move_probabilities);
  TrainingSet training_set;
  for (int step = 0; step < steps; ++step) walkers.step(chain, surrogate, training_set);
  ASSERT_GT(walkers.statistics().tallies[GetParam()].rate(), 0.3);

  for (const double cut : {0.2, 0.5, 1.5, 3.0, 5.0}) {
    const double above = (1 + cut) * std::exp(-cut);
    const auto count = std::ranges::count_if(walkers.points(), [&](const Point& at) { return at[0] > cut; });
    EXPECT_NEAR(count, walker_count * above, 4 * std::sqrt(walker_count * above * (1 - above))) << cut;
  }
}

INSTANTIATE_TEST_SUITE_P(SurrogateMoves, WrongModel, testing::Values(long_hmc, short_hmc, random_walk));

// The model has a second peak, 20 times as high, that no proposal reaches. Some of the outline's draws lie
// there. GammaHost's posterior integrates to 1.
TEST(EvidenceEstimator, IsNotMisledByAFalsePeakThatTheProposalsNeverReach) {
  GammaHost host;
  Chain chain = host.chain();
  const auto gamma_draw = [&] { return -std::log(chain.random().uniform() * chain.random().uniform()); };
  std::vector<Observation> seen;
  for (double x = 0.05; x < 40; x += 0.1)
    seen.push_back({VectorXd::Constant(1, x), log_add_exp(std::log(x) - x, 2 - 0.5 * square(x - 30))});
  std::vector<Draw> outline;
  std::vector<Point> starts(100, chain.space().point());
  for (Point& start : starts) {
    start[0] = gamma_draw();
    chain.evaluate(start);
    outline.push_back({as_vector(start.x()), start.logpost()});
  }
  SurrogatePosterior surrogate(chain.space());
  ASSERT_TRUE(surrogate.fit(seen, outline, chain));
  VectorXd gradient(1);
  ASSERT_GT(surrogate.model()(VectorXd::Constant(1, 30), gradient), 0);

  Walkers walkers(starts, {1, 0, 0});
  TrainingSet training_set;
  EvidenceEstimator evidence(chain.space());
  for (int step = 0; step < 10; ++step) {
    walkers.step(chain, surrogate, training_set);
    evidence.add(walkers.long_moves());
  }
  for (std::size_t k = 0; k < 4; ++k) outline[k].x[0] = 30;
  const auto [found, why_none] = evidence.estimate(chain, surrogate, outline);
  ASSERT_EQ(why_none, "");
  EXPECT_LT(found.error, 0.05);
  EXPECT_NEAR(found.value, 0, 3.5 * found.error);
}

}  // namespace
}  // namespace ergode::surrogate
