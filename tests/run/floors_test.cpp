// Huge negative numbers in place of -infinity, and likelihoods that only look like them.
#include <limits>

#include "harness/pitfall_run.hpp"
#include "model/floor.hpp"

namespace ergode::test {
namespace {

TEST(Floor, IsANumberThatSomeoneTyped) {
  constexpr double lowest = std::numeric_limits<double>::lowest();
  for (const double typed : {-1e6, -1e8, -1e23, -0.5e10, -999'999.0, -9.99e99, double{-1e30F}, lowest,
                             lowest / 2, double{std::numeric_limits<float>::lowest()}})
    EXPECT_TRUE(core::looks_like_floor(typed)) << typed;
  for (const double computed : {-1e5, -2e6, -1e12 - 1e-3, -1.25e30, -16'777'216.0, 1e30})
    EXPECT_FALSE(core::looks_like_floor(computed)) << computed;
}

TEST(Floor, IsNeverAStart) {
  // The peak's box is 1e-4 of the prior.
  const PitfallRun target({"parameters.p.x.size=4", "modules.m.wall=10"});
  for (const std::string floor : {"-1e8", "-1e10", "-1e30", "-1.7976931348623157e308", "-987654321.5"}) {
    ASSERT_STATUS(target.run(floor.substr(1), set({"modules.m.floor=" + floor})), 0);
    target.expect_peak(floor.substr(1));
  }
}

TEST(Floor, IsLeftEvenIfShallow) {
  const PitfallRun target({"modules.m.wall=5", "modules.m.floor=-690.8", "run.keep_warmup=true"});
  ASSERT_STATUS(target.run("out"), 0);
  target.expect_peak("out");
  EXPECT_THAT(chain_columns(target.folder / "out", "warmup")["loglike"], testing::Each(testing::Gt(-690)));
}

TEST(Floor, IsSeenBesideALikelihoodThatVaries) {
  // The other likelihood draws the chains to a higher peak, which lies on the floor.
  const PitfallRun target(
      {"modules.m.wall=5", "modules.m.floor=-1e8", "modules.m.floor_is_term=true", "modules.m.decoy=0"});
  ASSERT_STATUS(target.run("threads"), 0);
  target.expect_peak("threads");
  ASSERT_STATUS(target.run("processes", set({"run.parallel=processes"})), 0);
  EXPECT_EQ(target.results("processes"), target.results("threads"));
}

TEST(Floor, IsLeftThoughItIsNoRoundNumberAndOtherTermsTiltIt) {
  const PitfallRun target({"modules.m.wall=15", "modules.m.floor_is_term=true", "modules.m.decoy=0"});
  for (const std::string floor : {"-2e10", "-987654321.5", "-99999"}) {
    ASSERT_STATUS(target.run(floor.substr(1), set({"modules.m.floor=" + floor})), 0);
    target.expect_peak(floor.substr(1));
  }
}

TEST(Floor, ThatIsShallowAndTiltedIsDoubtedIfThePriorHoldsAHigherPoint) {
  const PitfallRun target({"run.sampler=mala", "modules.m.wall=15", "modules.m.floor_is_term=true",
                           "modules.m.decoy=-5", "parameters.p.x.start=-5"});
  for (const std::string floor : {"-1e4", "-999", "-5000", "-2e4"}) {
    ASSERT_STATUS(target.run(floor.substr(1), set({"modules.m.floor=" + floor})), 3);
    EXPECT_THAT(target.warnings(floor.substr(1)), Mentions("lie on a floor", "pipeline.log_zero"));
    EXPECT_NEAR(target.summary(floor.substr(1)).number("/best/parameters/p.x_0"), 3, 1.5);
  }
}

TEST(Floor, ThatIsShallowAndTiltedIsNamedThoughNoCallLeavesIt) {
  const PitfallRun target({"modules.m.wall=5", "modules.m.floor=-1e4", "modules.m.floor_is_term=true",
                           "modules.m.decoy=-5000", "modules.m.decoy_width=100",
                           "parameters.p.x={min=-1e4,max=1e4,start=-5000,size=2}"});
  for (const std::string sampler : {"rejection", "metropolis"}) {
    ASSERT_STATUS(target.run(sampler, {"--sampler", sampler}), 0);
    EXPECT_THAT(target.warnings(sampler), Mentions("the best ln L is -10000", "pipeline.log_zero"));
  }
}

TEST(LargeConstant, ThatIsShallowAndNotRoundGetsNoWarning) {
  const PitfallRun target({"parameters.p.x.start=3"});
  for (const std::string offset : {"-100", "-3000", "-10345"}) {
    ASSERT_STATUS(target.run(offset.substr(1), set({"modules.m.offset=" + offset})), 0);
    EXPECT_EQ(target.warnings(offset.substr(1)), "[]");
  }
}

TEST(Floor, OfAnyValueIsAWallToTrajectories) {
  const PitfallRun target({"run.sampler=nuts", "modules.m.wall=2.5", "parameters.p.x.start=3",
                           "parameters.p.x.min=2", "parameters.p.x.max=4", "modules.m.floor=-987654321.5"});
  ASSERT_STATUS(target.run("out"), 0);
  EXPECT_EQ(target.summary("out").number("/diagnostics/divergences"), 0);
  EXPECT_GT(target.summary("out").number("/diagnostics/zero_density"), 0);
}

TEST(Floor, EverywhereIsNamed) {
  const PitfallRun target({"modules.m.wall=0", "stop.max_evaluations=1000000"});
  const Outcome outcome = target.run("out");
  EXPECT_EQ(outcome.status, 2);
  EXPECT_THAT(outcome.err, Mentions("no starting point", "module 'm'", "-1e+30", "pipeline.log_zero"));
}

TEST(LargeConstant, IsNoFloor) {
  const PitfallRun target({"modules.m.offset=-1e12", "parameters.p.x.size=1", "parameters.p.x.start=3"});
  for (const std::string sampler : {"metropolis", "nested"}) {
    ASSERT_STATUS(target.run(sampler, {"--sampler", sampler}), 0);
    target.expect_peak(sampler);
    EXPECT_EQ(target.summary(sampler).number("/max_loglike"), -1e12);
    EXPECT_THAT(target.warnings(sampler), Mentions("the best ln L is -1e+12", "pipeline.log_zero = -inf"));
  }
}

TEST(LargeConstant, IsNoFloorWhereTheLikelihoodIsTrulyFlat) {
  for (const std::string offset : {"-1e12", "-1234567.8", "-700"}) {
    const PitfallRun target(
        {"modules.m.offset=" + offset, "modules.m.flat_below=3", "parameters.p.x.size=1"});
    ASSERT_STATUS(target.run("out"), 0);
    // Uniform from -10 to 3, and half a normal of mass 0.125 beyond.
    EXPECT_NEAR(target.summary("out").number("/parameters/p.x_0/mean"), -3.437, 4.5 * 3.8 / std::sqrt(1000));
  }
}

TEST(LargeConstant, DoesNotStopAClimbFromFarBelowEveryFloor) {
  const PitfallRun target({"parameters.p.x={min=-1e17,max=1e17,start=1e15,size=1}", "run.sampler=optimize"});
  ASSERT_STATUS(target.run("out"), 0);
  EXPECT_NEAR(target.summary("out").number("/best/parameters/p.x_0"), 3, 0.01);
}

TEST(LargeConstant, AtAPointThatIsEvaluatedAgainIsNoFloor) {
  // malts climbs to the peak, and then comes back to its start.
  const PitfallRun target({"parameters.p.x={min=-1e4,max=1e4,start=5e3,size=2}", "run.sampler=malts",
                           "samplers.malts.start_near_peak=false", "stop.draws=100"});
  const Outcome outcome = target.run("out");
  ASSERT_STATUS(outcome, 0);
  EXPECT_THAT(outcome.err, testing::Not(Mentions("zero likelihood")));
}

TEST(LogZero, MakesAWallOfAnyValue) {
  const PitfallRun target({"modules.m.wall=5", "modules.m.floor=-7", "modules.m.floor_is_term=true"});
  ASSERT_STATUS(target.run("zero", set({"pipeline.log_zero=-7", "modules.m.offset=100"})), 0);
  ASSERT_STATUS(target.run("infinite", set({"modules.m.floor=-inf", "modules.m.offset=100"})), 0);
  EXPECT_EQ(target.results("zero"), target.results("infinite"));
  ASSERT_STATUS(run_ergode(target.folder, {"run", "zero/pipeline.toml", "--output", "replay"}), 0);
  EXPECT_EQ(target.results("replay"), target.results("zero"));
}

TEST(ConstantLikelihood, IsAnnounced) {
  const PitfallRun target({"modules.m.wall=0"});
  ASSERT_STATUS(target.run("zero", set({"modules.m.floor=0"})), 0);
  EXPECT_THAT(target.warnings("zero"), Mentions("ln L never changed"));
  ASSERT_STATUS(target.run("low", set({"modules.m.floor=-9999"})), 3);
  EXPECT_THAT(target.warnings("low"), Mentions("ln L never changed", "-9999", "pipeline.log_zero"));
  ASSERT_STATUS(target.run("taken_as_true", set({"pipeline.log_zero=-inf"})), 0);
  EXPECT_THAT(target.warnings("taken_as_true"), Mentions("ln L never changed", "-1e+30"));
}

}  // namespace
}  // namespace ergode::test
