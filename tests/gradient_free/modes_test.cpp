// What surrogate_hmc says of a posterior with several modes, and of one that only looks like it.
#include "harness/pitfall_run.hpp"
#include "runs.hpp"

namespace ergode::test {
namespace {

/// The search alone, with a short random walk in place of the model, which makes many seeds affordable.
const Words search_alone{"samplers.surrogate_hmc.max_training=0", "run.chains=1", "stop.draws=2000"};

class Modes : public GradientFree {
 protected:
  void expect_doubt(const Words& settings, int seeds) {
    for (int seed = 1; seed <= seeds; ++seed) {
      const Outcome outcome = run("surrogate_hmc", settings, seed);
      EXPECT_FALSE(number("/converged")) << "seed " << seed;
      EXPECT_THAT(outcome.err, Mentions("separate modes", "near x.p", "nested")) << "seed " << seed;
    }
  }
};

TEST_F(GradientFree, SurrogateFindsThatThereIsASecondModeWhereverItStarts) {
  pose("two_modes", Words(4, "min = -30, max = 30, start = 11"));
  for (const Words& settings :
       {Words{}, Words{"run.start=prior", "run.chains=8", "samplers.surrogate_hmc.restarts=0"}}) {
    const Outcome outcome = run("surrogate_hmc", settings);
    ASSERT_STATUS(outcome, 3);
    EXPECT_THAT(outcome.err, Mentions("separate modes", "nested"));
  }
  ASSERT_STATUS(run("surrogate_hmc", {"samplers.surrogate_hmc.restarts=0"}), 0);
  expect_moments(0, 12, 1);
}

TEST_F(GradientFree, SurrogateRemembersASecondModeWhenItFallsBack) {
  pose("two_modes", Words(2, "min = -30, max = 30, start = 11"));
  const Outcome outcome = run("surrogate_hmc", {"samplers.surrogate_hmc.max_training=0"});
  ASSERT_STATUS(outcome, 3);
  EXPECT_THAT(outcome.err, Mentions("falls back", "x.p0"));
}

TEST_F(Modes, SwitchedLabelsAreReportedOnEverySeed) {
  pose("mixture",
       {"min = -5, max = 30", "min = -20, max = 6", "min = 0.1, max = 5", "min = 0.1, max = 5",
        "min = 0, max = 1"},
       "misleading_fixture");
  expect_doubt(search_alone, 10);
}

// The other mode draws a twentieth of the prior, so only the summit's mirror image finds it surely.
TEST_F(Modes, ChangedSignsAreReportedOnEverySeed) {
  pose("product", Words(2, "min = -4, max = 40, start = 2") + Words(3, "min = -9, max = 9"),
       "misleading_fixture");
  expect_doubt(search_alone, 20);
}

TEST_F(Modes, LinkedSignsAreReportedAmongOtherParameters) {
  pose("loadings", Words(7, "min = -4, max = 20, start = 2"), "misleading_fixture");
  expect_doubt(search_alone, 10);
}

// No mirror maps one of these modes on the other, and the line between them misses the prior's middle.
TEST_F(Modes, AModeThatDrawsAThirdOfThePriorIsReportedOnEverySeed) {
  pose("unequal", Words(4, "min = -8, max = 14, start = 5"), "misleading_fixture");
  expect_doubt(search_alone, 20);
}

// With no restarts, only the first climb or an explorer can stray towards the second mode. The fixture says
// so.
TEST_F(Modes, AModeThatAnyCallCameNearIsVisitedOrReported) {
  int encounters = 0;
  for (int seed = 1; seed <= 12; ++seed) {
    // From about -7.5, a line search overshoots the first mode by as much as the second is away.
    pose("neighbour",
         {"min = -30, max = 30, start = " + std::to_string(-5 - 0.4 * seed), "min = -30, max = 30"},
         "misleading_fixture");
    const Outcome outcome =
        run("surrogate_hmc", {"samplers.surrogate_hmc.restarts=0", "run.chains=1", "stop.draws=600"}, seed);
    if (outcome.err.find("near the neighbour") == std::string::npos) continue;
    ++encounters;
    const auto [least, most] = std::ranges::minmax(column("x.p0"));
    if (least < 1 && most > 8) continue;
    // The sampler may report it, or else the driver.
    EXPECT_THAT(outcome.err, testing::AnyOf(Mentions("separate modes"), Mentions("missed another mode")))
        << "seed " << seed << " drew from " << least << " to " << most;
  }
  EXPECT_GE(encounters, 3);
}

TEST(MinorMode, IsDoubtedOnlyIfItWouldSpoilAWidth) {
  // It is 12 widths away, so it adds 144 exp(-depth) to each variance: 12% and 97%.
  const PitfallRun target({"run.sampler=surrogate_hmc", "modules.m.decoy=1.8", "parameters.p.x.start=1.7"});
  for (const auto& [depth, status] : std::map<std::string, int>{{"7.1", 0}, {"5", 3}}) {
    ASSERT_STATUS(target.run(depth, set({"modules.m.decoy_depth=" + depth})), status);
    EXPECT_THAT(target.warnings(depth), Mentions("missed a part of the posterior near p.x_"));
  }
}

TEST_F(Modes, OneAwkwardModeRaisesNoAlarm) {
  for (const std::string problem : {"twisted", "funnel", "student", "rough", "crate"}) {
    pose(problem, Words(4, "min = -30, max = 30, start = 0.3"));
    for (int seed = 1; seed <= 5; ++seed)
      EXPECT_THAT(run("surrogate_hmc", search_alone, seed).err,
                  testing::AllOf(Mentions("falls back"), testing::Not(Mentions("separate modes"))))
          << problem << ", seed " << seed;
  }
}

TEST_F(Modes, CallsForRestartsNeedRestarts) {
  pose("cusp", 2);
  const Outcome outcome =
      run("surrogate_hmc", {"samplers.surrogate_hmc.restarts=0", "samplers.surrogate_hmc.restart_calls=500"});
  ASSERT_STATUS(outcome, 2);
  EXPECT_THAT(outcome.err, Mentions("'restart_calls' applies only"));
}

}  // namespace
}  // namespace ergode::test
