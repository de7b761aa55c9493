// The stop rule's bound on the errors of widths and limits, and values that strain the statistics.
#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "harness/pitfall_run.hpp"

namespace ergode::test {
namespace {

const Words one_wide_axis{"parameters.p.x={min=-1e6,max=1e6,start=3,size=1}"};

double sd_error(const Json& summary) {
  return summary.number("/parameters/p.x_0/mcse_sd") / summary.number("/parameters/p.x_0/sd");
}

TEST(Widths, AreFixedToTheStopRulesError) {
  // A Student t of 5 degrees has a kurtosis of 9, so an ESS of 1,000 leaves its sd 4.5% uncertain.
  const PitfallRun target(one_wide_axis + Words{"modules.m.degrees=5"});
  ASSERT_STATUS(target.run("out"), 0);
  EXPECT_LE(sd_error(target.summary("out")), 1 / std::sqrt(1000));
  EXPECT_NEAR(target.summary("out").number("/parameters/p.x_0/sd") / (0.1 * std::sqrt(5.0 / 3)), 1,
              4.5 / std::sqrt(1000));
}

TEST(Widths, AreFixedByIndependentDrawsToo) {
  const PitfallRun target({"run.sampler=rejection", "parameters.p.x.size=1", "modules.m.degrees=5"});
  ASSERT_STATUS(target.run("out"), 0);
  EXPECT_GT(target.summary("out").number("/draws"), 1000);
  EXPECT_LE(sd_error(target.summary("out")), 1.02 / std::sqrt(1000));  // its last batch is not yet weighed
}

TEST(Widths, GoOnToATighterErrorOnResuming) {
  const PitfallRun target;
  ASSERT_STATUS(target.run("out"), 0);
  ASSERT_STATUS(target.run("out", set({"stop.sd_error=0.005"}) + Words{"--resume"}), 0);
  EXPECT_LE(sd_error(target.summary("out")), 0.005);
  EXPECT_NEAR(target.summary("out").number("/parameters/p.x_0/sd"), 0.1, 4.5 * 0.0005);
}

TEST(HeavyTail, IsNamed) {
  const PitfallRun target(one_wide_axis + Words{"modules.m.degrees=1.5"});
  for (const std::string sampler : {"metropolis", "nuts"}) {
    ASSERT_STATUS(target.run(sampler, {"--sampler", sampler}), 3);
    EXPECT_THAT(target.warnings(sampler), Mentions("p.x_0 has a heavy tail"));
  }
}

TEST(HeavyTail, IsNamedThoughTheDrawsLackIt) {
  // Short runs on a Student t of 2.5 degrees often look light-tailed. Its sd is sqrt(5) widths.
  const PitfallRun target(one_wide_axis + Words{"modules.m.degrees=2.5", "stop.ess=400"});
  for (const std::string sampler : {"mala", "metropolis"}) {
    for (const std::string seed : {"1", "2", "3", "4"}) {
      const std::string out = sampler + seed;
      if (target.run(out, {"--sampler", sampler, "--seed", seed}).status == 0) {
        EXPECT_NEAR(target.summary(out).number("/parameters/p.x_0/sd") / (0.1 * std::sqrt(5)), 1, 0.2) << out;
      } else {
        EXPECT_THAT(target.warnings(out), Mentions("p.x_0 has a heavy tail")) << out;
      }
    }
  }
}

TEST(HeavyTail, IsProbedAlikeOnResuming) {
  const PitfallRun target(one_wide_axis + Words{"modules.m.degrees=3.5"});
  const int status = target.run("out").status;
  const std::string first = target.results("out");
  ASSERT_STATUS(target.run("out", {"--resume"}), status);
  EXPECT_EQ(target.results("out"), first);
}

TEST(HeavyTail, ShowsAModeThatOnlyItsProbeMeets) {
  const PitfallRun target({"parameters.p.x={min=-10,max=10,start=3,size=1}", "modules.m.degrees=5",
                           "run.sampler=plain_walk", "samplers.plain_walk.width=0.2", "stop.draws=5000",
                           "stop.sd_error=inf"});
  ASSERT_STATUS(target.run("alone"), 0);
  EXPECT_TRUE(target.summary("alone").number("/converged"));
  // The probe's first step goes half as far again as the outermost draw.
  const double mean = target.summary("alone").number("/parameters/p.x_0/mean");
  const double decoy =
      std::lerp(mean, std::ranges::max(chain_columns(target.folder / "alone")["p.x_0"]), 1.5);
  ASSERT_STATUS(
      target.run("out", set({fmt::format("modules.m.decoy={}", decoy), "modules.m.decoy_width=1e-4"})), 0);
  EXPECT_THAT(target.warnings("out"), Mentions("missed another mode"));
}

TEST(HeavyTail, LeavesTheStatusOfARunOfSetLength) {
  const PitfallRun target(one_wide_axis + Words{"modules.m.degrees=1.5", "stop.draws=20000"});
  ASSERT_STATUS(target.run("out"), 0);
  EXPECT_THAT(target.warnings("out"), Mentions("p.x_0 has a heavy tail"));
}

TEST(HeavyTail, CanBeAccepted) {
  const PitfallRun target(one_wide_axis + Words{"modules.m.degrees=1.5", "stop.sd_error=inf"});
  ASSERT_STATUS(target.run("out"), 0);
  EXPECT_TRUE(target.summary("out").number("/converged"));
  EXPECT_THAT(target.warnings("out"), Mentions("p.x_0 has a heavy tail"));
}

TEST(UpperLimit, UnderALogarithmicPriorIsNotDoubted) {
  const PitfallRun target;
  target.folder.write("target.toml", R"(run = { seed = 1, workers = 1 }
pipeline.modules = ["normal"]
parameters.p.x = { prior = "loguniform", min = 1e-6, max = 100 }
modules.normal.keys = ["p.x"]
)");
  // Its mass is ln(1e6) + (ln 2 - gamma) / 2, and its first two moments sqrt(pi / 2) and 1 over that.
  const double mass = std::log(1e6) + (std::numbers::ln2 - std::numbers::egamma) / 2;
  const double sd = std::sqrt(1 / mass - std::numbers::pi / 2 / (mass * mass));
  for (const std::string sampler : {"nested", "grid", "nuts"}) {
    ASSERT_STATUS(target.run(sampler, {"--sampler", sampler}), 0);
    const Json summary = target.summary(sampler);
    EXPECT_NEAR(summary.number("/parameters/p.x/sd"), sd, 4 * summary.number("/parameters/p.x/mcse_sd"))
        << sampler;
  }
  EXPECT_EQ(target.warnings("grid"), "[]");
}

TEST(DerivedValue, ThatIsNotFiniteIsCountedAndLeftOut) {
  const PitfallRun target({"pipeline.derived=['p.root']"});
  for (const std::string sampler : {"metropolis", "nested"}) {
    ASSERT_STATUS(target.run(sampler, {"--sampler", sampler}), 0);
    auto columns = chain_columns(target.folder / sampler);
    double missing = 0;
    for (std::size_t row = 0; row < columns["weight"].size(); ++row)
      if (std::isnan(columns["p.root"][row]))
        missing += sampler == "nested" ? columns["weight"][row] > 0 : columns["weight"][row];
    const Json summary = target.summary(sampler);
    EXPECT_EQ(summary.number("/parameters/p.root/nonfinite_draws"), missing);
    EXPECT_THAT(target.warnings(sampler), Mentions("NaN", "p.root in "));
    // The root of a half-normal, whose sd is 0.35.
    const double mean = std::pow(2, 0.25) * std::tgamma(0.75) / std::sqrt(std::numbers::pi);
    EXPECT_NEAR(summary.number("/parameters/p.root/mean"), mean, 4.5 * 0.35 / std::sqrt(500));
    EXPECT_NEAR(summary.number("/parameters/p.root/quantiles/0.5"), std::sqrt(0.6745), 0.1);
    EXPECT_GT(summary.number("/parameters/p.root/ess_bulk"), 300);
  }
}

TEST(ExtremeScale, IsMeasuredOrNamed) {
  const PitfallRun target;
  target.folder.write("target.toml", R"(run = { seed = 1, workers = 1 }
pipeline.modules = ["normal"]
parameters.p = { x = { min = 0, max = 1e201 }, y = { min = 0, max = 1e-199 } }
modules.normal = { keys = ["p.x", "p.y"], mean = [2e200, 3e-200], sd = [1e199, 2e-201] }
)");
  ASSERT_STATUS(target.run("nested", {"--sampler", "nested"}), 0);
  EXPECT_NEAR(target.summary("nested").number("/parameters/p.x/sd") / 1e199, 1, 0.1);
  EXPECT_NEAR(target.summary("nested").number("/parameters/p.y/sd") / 2e-201, 1, 0.1);
  for (const std::string sampler : {"metropolis", "nuts"})
    EXPECT_THAT(target.run(sampler, set({"run.sampler=" + sampler, "stop.max_evaluations=2000"})).err,
                Mentions("p.x, p.y", "other units"));
}

}  // namespace
}  // namespace ergode::test
