// Warm-up that ends before the chains have reached the posterior.
#include <numeric>

#include "harness/pitfall_run.hpp"

namespace ergode::test {
namespace {

/// A lone chain begins in a mode 65 nats down and 20 widths away, which it leaves after a while.
const Words in_decoy{"run.sampler=plain_walk",
                     "samplers.plain_walk.width=0.3",
                     "parameters.p.x.size=1",
                     "parameters.p.x.start=0.9",
                     "modules.m.decoy=1",
                     "modules.m.decoy_depth=65",
                     "run.chains=1"};

double total_weight(const PitfallRun& target, const std::string& output, const std::string& stem) {
  const std::vector<double> weights = chain_columns(target.folder / output, stem)["weight"];
  return std::accumulate(weights.begin(), weights.end(), 0.0);
}

TEST(Transient, InALowModeIsDiscardedAndKeptAsWarmup) {
  const PitfallRun target(in_decoy + Words{"samplers.plain_walk.warmup=10", "run.keep_warmup=true"});
  const Outcome outcome = target.run("out");
  ASSERT_STATUS(outcome, 0);
  EXPECT_THAT(outcome.err, Mentions("discarded as warm-up", "p.x_0"));
  target.expect_peak("out");
  EXPECT_THAT(chain_columns(target.folder / "out")["p.x_0"], testing::Each(testing::Gt(2.4)));
  const Json summary = target.summary("out");
  EXPECT_GT(summary.number("/discarded"), 20);
  EXPECT_EQ(total_weight(target, "out", "chain"), summary.number("/draws"));
  EXPECT_EQ(total_weight(target, "out", "warmup"), 10 + summary.number("/discarded"));
}

TEST(Transient, IsDiscardedAlikeAfterKills) {
  const PitfallRun target(in_decoy + Words{"samplers.plain_walk.warmup=10", "run.keep_warmup=true"});
  ASSERT_STATUS(target.run("whole"), 0);
  ASSERT_GT(target.summary("whole").number("/discarded"), 0);
  // A checkpoint from before the discard must still serve after it.
  ASSERT_STATUS(target.run("parts", set({"stop.max_evaluations=60"})), 3);
  const std::string early = target.folder.read("parts/checkpoint");
  ASSERT_STATUS(target.run("parts", {"--resume"}), 0);
  EXPECT_EQ(target.results("parts"), target.results("whole"));
  target.folder.write("parts/checkpoint", early);
  ASSERT_STATUS(target.run("parts", {"--resume"}), 0);
  EXPECT_EQ(target.results("parts"), target.results("whole"));
}

TEST(Transient, OfAClimbIsDiscardedForEveryShapeOfSampler) {
  const PitfallRun target({"parameters.p.x.start=-5", "samplers.metropolis.warmup=0",
                           "samplers.ensemble.warmup=0", "samplers.tempering.warmup=20"});
  for (const std::string sampler : {"metropolis", "ensemble", "tempering"}) {
    ASSERT_STATUS(target.run(sampler, {"--sampler", sampler}), 0);
    EXPECT_GT(target.summary(sampler).number("/discarded"), 0) << sampler;
    target.expect_peak(sampler);
  }
}

/// Of eight chains that start all over the prior, some fall into a mode that no step can leave.
const Words two_basins{"run.start=prior", "run.chains=8", "parameters.p.x.size=1", "modules.m.decoy=-3",
                       "run.keep_warmup=true"};

TEST(StrandedChain, RejoinsTheOthers) {
  const PitfallRun target(two_basins + Words{"modules.m.decoy_depth=65"});
  for (const std::string sampler : {"nuts", "mala"}) {
    const Outcome outcome = target.run(sampler, {"--sampler", sampler});
    ASSERT_STATUS(outcome, 0);
    EXPECT_THAT(outcome.err, Mentions("is stranded at p.x_0 = -"));
    EXPECT_GT(target.summary(sampler).number("/restarts"), 0);
    target.expect_peak(sampler);
  }
  const auto calls = static_cast<int>(target.summary("nuts").number("/evaluations"));
  const Words again{"--sampler", "nuts", "--resume"};
  for (const int quarter : {1, 2, 3})
    ASSERT_STATUS(
        target.run("parts", again + set({"stop.max_evaluations=" + std::to_string(quarter * calls / 4)})), 3);
  ASSERT_STATUS(target.run("parts", again), 0);
  EXPECT_EQ(target.results("parts"), target.results("nuts"));
}

TEST(StrandedChain, StaysInAModeThatHasWeight) {
  const PitfallRun target(two_basins + Words{"modules.m.decoy_depth=6", "run.sampler=nuts"});
  ASSERT_STATUS(target.run("out"), 3);
  EXPECT_THAT(target.warnings("out"), Mentions("disagree"));
}

TEST(MissedMode, IsReportedIfAnEvaluationCameNear) {
  // The first stage sweeps the prior, and the second walks in steps too short to leave the higher mode.
  const PitfallRun target({"run.sampler=['prior', 'plain_walk']", "samplers.prior.draws=1000",
                           "parameters.p.x.size=1", "samplers.plain_walk.width=0.2", "modules.m.decoy=-3"});
  ASSERT_STATUS(target.run("weighty", set({"modules.m.decoy_depth=3"})), 3);
  EXPECT_THAT(target.warnings("weighty"), Mentions("missed another mode", "p.x_0 = -"));
  ASSERT_STATUS(target.run("weightless", set({"modules.m.decoy_depth=30"})), 0);
  // A long tail reaches as far, but without a valley.
  ASSERT_STATUS(target.run("tail", set({"modules.m.decoy_depth=30", "modules.m.degrees=6"})), 0);
}

TEST(MissedMode, IsWeighedByItsWidthAsWellAsItsHeight) {
  // At the main peak's width it would add 0.16 to the variance, and at three times that width 0.5.
  const PitfallRun target({"run.sampler=['prior', 'plain_walk']", "parameters.p.x.size=1",
                           "samplers.plain_walk.width=0.2", "modules.m.decoy=-3",
                           "modules.m.decoy_depth=10"});
  ASSERT_STATUS(target.run("narrow", set({"modules.m.decoy_width=0.04"})), 0);
  EXPECT_THAT(target.warnings("narrow"), Mentions("missed another mode"));
  ASSERT_STATUS(target.run("wide", set({"modules.m.decoy_width=0.3"})), 3);
}

TEST(MissedMode, IsReportedOfIndependentDrawsThatAreTooFewToHoldIt) {
  // A share of exp(-8.5) at 60 widths is 0.02 of a draw, and adds 0.7 to the variance.
  const PitfallRun target({"run.sampler=rejection", "samplers.rejection.draws=100", "parameters.p.x.size=1",
                           "modules.m.decoy=-3", "modules.m.decoy_depth=8.5"});
  ASSERT_STATUS(target.run("out"), 3);
  EXPECT_THAT(target.warnings("out"), Mentions("missed another mode", "p.x_0 = -"));
}

TEST(Transient, IsMadeUpForInARunOfSetLength) {
  const PitfallRun target(in_decoy + Words{"stop.draws=20000"});
  ASSERT_STATUS(target.run("out"), 0);
  EXPECT_GT(target.summary("out").number("/discarded"), 0);
  EXPECT_EQ(target.summary("out").number("/draws"), 20000);
  target.expect_peak("out");
}

TEST(Transient, IsOnlyReportedIfTheUserSetEveryLength) {
  const PitfallRun target(in_decoy + Words{"stop.draws=20000", "samplers.plain_walk.warmup=10"});
  ASSERT_STATUS(target.run("out"), 0);
  EXPECT_EQ(target.summary("out").number("/discarded"), 0);
  EXPECT_FALSE(target.summary("out").number("/converged"));
  EXPECT_THAT(target.warnings("out"), Mentions("warm-up ended too soon", "--burn"));
}

}  // namespace
}  // namespace ergode::test
