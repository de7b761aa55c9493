// What earlier releases built and stored must keep working. See docs/compatibility.md.
#include <gtest/gtest.h>

#include <cmath>

#include "harness/errors.hpp"
#include "harness/target_run.hpp"

namespace ergode::test {
namespace {

namespace fs = std::filesystem;

fs::path release() { return source_folder() / "tests/compatibility/release_1"; }

void expect_unit_normal(const Json& summary, const std::string& name, double mean) {
  const double ess = summary.number("/parameters/" + name + "/ess_bulk");
  EXPECT_GT(ess, 20);
  EXPECT_NEAR(summary.number("/parameters/" + name + "/mean"), mean, 4.5 / std::sqrt(ess));
}

TEST(Release1, ModuleAndSamplerLoadRunAndResume) {
  const Scratch folder;
  folder.write("p.toml", R"(run = { seed = 1, output = "out" }
pipeline.modules = ["release_1_module"]
parameters.x.a = { min = -9, max = 9 }
)");
  const Words old{"run", "p.toml", "--sampler", "release_1_sampler", "--resume"};
  ASSERT_STATUS(run_ergode(folder, old + set({"stop.max_evaluations=1000"})), 3);
  ASSERT_STATUS(run_ergode(folder, old), 0);
  expect_unit_normal(read_summary(folder / "out"), "x.a", 2);
  EXPECT_EQ(read_summary(folder / "out").number("/diagnostics/chains"), 4);
  ASSERT_STATUS(run_ergode(folder, Words{"run", "p.toml", "--sampler", "nuts", "--overwrite"} +
                                       set({"modules.release_1_module.mean=-1"})),
                0);
  expect_unit_normal(read_summary(folder / "out"), "x.a", -1);
}

TEST(Release1, ASamplerOnTheKitsOldPathsAndNamesRuns) {
  const Scratch folder;
  folder.write("points.txt", "# x.a\n-2\n4\n");
  ASSERT_STATUS(run_ergode(folder, Words{"run", release() / "normal.toml", "--sampler", "released_kit",
                                         "--output", "out"} +
                                       set({"samplers.released_kit.file=" + (folder / "points.txt").string(),
                                            "samplers.released_kit.burn=1"})),
                0);
  const Json summary = read_summary(folder / "out");
  expect_unit_normal(summary, "x.a", 1);
  EXPECT_EQ(summary.number("/diagnostics/explorers"), 2);
  EXPECT_NEAR(summary.number("/diagnostics/peak_height"), 4.5, 1e-3);  // above x.a = 4
  EXPECT_NEAR(summary.number("/diagnostics/variance"), 1, 0.25);
}

std::vector<std::string> stored_runs() {
  std::vector<std::string> names;
  for (const auto& entry : fs::directory_iterator(release() / "runs"))
    names.push_back(entry.path().filename());
  return names;
}

class StoredRun : public testing::TestWithParam<std::string> {};

TEST_P(StoredRun, IsSummarisedAndResumed) {
  const Scratch folder;
  fs::copy(release() / "runs" / GetParam(), folder / "out");
  const Json stored = read_summary(folder / "out");
  const Outcome summarised = run_ergode(folder, {"summary", "out", "--json"});
  ASSERT_THAT(summarised.status, testing::AnyOf(0, 3)) << summarised.err;
  const bool has_draws =
      stored.has("/parameters/x.a/mean") && std::isfinite(stored.number("/parameters/x.a/mean"));
  if (has_draws) {
    EXPECT_NEAR(Json(summarised.out).number("/parameters/x.a/mean"), stored.number("/parameters/x.a/mean"),
                1e-9);
  }

  const Outcome resumed = run_ergode(
      folder, {"run", release() / "normal.toml", "--sampler", GetParam(), "--output", "out", "--resume"});
  ASSERT_EQ(resumed.status, 0) << resumed.err;
  EXPECT_THAT(resumed.err, Mentions("resuming after"));
  const Json summary = read_summary(folder / "out");
  EXPECT_GE(summary.number("/evaluations"), stored.number("/evaluations"));
  EXPECT_NEAR(summary.number("/best/parameters/x.a"), 1, 0.2);
  if (summary.has("/parameters/x.a/mean") && GetParam() != "prior") expect_unit_normal(summary, "x.a", 1);
}

INSTANTIATE_TEST_SUITE_P(Release1, StoredRun, testing::ValuesIn(stored_runs()),
                         [](const auto& run) { return run.param; });

}  // namespace
}  // namespace ergode::test
