// The emulator with the driver: the cut, workers, kills, and what the user is told.
#include <sstream>

#include "staged_run.hpp"

namespace ergode::test {
namespace {

const Words brief = set({"stop.ess=150", "stop.rhat=1.05"});

TEST(Emulator, GivesTheSameBytesHoweverTheOutputsTravel) {
  const StagedRun staged("signs");
  const TargetRun& target = staged.target;
  ASSERT_STATUS(target.run("one", brief), 0);
  ASSERT_STATUS(target.run("threads", brief + Words{"--workers", "3"}), 0);
  EXPECT_EQ(target.results("threads"), target.results("one"));
  ASSERT_STATUS(target.run("processes", brief + set({"run.parallel=processes", "run.workers=2"})), 0);
  EXPECT_EQ(target.results("processes"), target.results("one"));
  if (!has_mpi()) return;
  ASSERT_STATUS(Process(target.mpi_command(2, "mpi", brief), target.folder.path()).wait(), 0);
  EXPECT_EQ(target.results("mpi"), target.results("one"));
}

TEST(Emulator, RepeatsNoSlowCallAfterAKill) {
  const StagedRun staged("signs");
  const TargetRun& target = staged.target;
  const Words flags = brief + set({"modules.theory.seconds=0.001"});
  ASSERT_STATUS(target.run("whole", flags), 0);
  const Words resume =
      flags + set({"modules.theory.log=calls", "run.checkpoint_seconds=0.05"}) + Words{"--resume"};
  for (const char* call : {"11", "37", "53"})
    ASSERT_STATUS(target.run("killed", resume, {std::string("FIXTURE_SIGNAL_AT=") + call}), 137);
  ASSERT_STATUS(target.run("killed", resume), 0);
  EXPECT_EQ(target.results("killed"), target.results("whole"));

  std::istringstream log(target.folder.read("calls"));
  std::size_t calls = 0;
  for (std::string line; std::getline(log, line);) ++calls;
  EXPECT_EQ(calls, target.summary("whole").number("/modules/theory/calls"));
}

TEST(Emulator, MoreDrawsCostNoSlowCall) {
  const StagedRun staged("signs");
  ASSERT_STATUS(staged.target.run("out", brief), 0);
  const double calls = staged.slow_calls();
  ASSERT_STATUS(staged.target.run("out", set({"stop.ess=3000"}) + Words{"--resume"}), 0);
  EXPECT_GE(staged.summary().number("/parameters/x.p0/ess_bulk"), 3000);
  EXPECT_EQ(staged.slow_calls(), calls);
}

TEST(Emulator, SaysEverywhereThatTheDrawsAreEmulated) {
  const StagedRun staged("signs");
  const Outcome outcome = staged.target.run("out", brief);
  EXPECT_THAT(outcome.out.substr(0, outcome.out.find('\n')), Mentions("Converged", "emulated"));
  EXPECT_EQ(staged.summary().text("/diagnostics/draws"), "emulated");
  EXPECT_THAT(run_ergode(staged.target.folder, {"summary", "out"}).out, Mentions("draws are emulated"));
  ASSERT_STATUS(run_ergode(staged.target.folder, {"report", "out"}), 0);
  EXPECT_THAT(staged.target.folder.read("out/report.html"),
              Mentions("draws are emulated", "true less emulated ln P"));
}

TEST(Emulator, CutsByTimingsAndRecordsIt) {
  const StagedRun staged("signs");
  const Scratch& folder = staged.target.folder;
  std::string text = folder.read("target.toml");
  folder.write("target.toml", text.replace(text.find("first_fast_module"), 1, "#"));
  const Words few = set({"stop.max_evaluations=5"});
  ASSERT_STATUS(staged.target.run("theory", few + set({"modules.theory.seconds=0.1", "run.sampler=auto"})),
                3);
  EXPECT_THAT(folder.read("theory/pipeline.toml"), Mentions("sampler = \"emulator\"", "slow_modules = 1"));
  EXPECT_THAT(staged.target.summary("theory").text("/diagnostics/auto_chose"), Mentions("exact = true"));
  ASSERT_STATUS(staged.target.run("both", few + set({"modules.likelihood.seconds=0.05"})), 3);
  EXPECT_THAT(folder.read("both/pipeline.toml"), Mentions("slow_modules = 2"));
}

TEST(Emulator, RefusesACutThatMakesNoSense) {
  const StagedRun staged("signs");
  for (const auto& [setting, words] : {std::pair{"pipeline.first_fast_module=theory", "nothing to emulate"},
                                       {"samplers.emulator.slow_modules=2", "contradicts"},
                                       {"samplers.emulator.slow_modules=3", "more than the pipeline's 2"}}) {
    const Outcome outcome = staged.run({setting});
    EXPECT_EQ(outcome.status, 2) << setting;
    EXPECT_THAT(outcome.err, Mentions(words));
  }
}

/// Three Python modules. The posterior of (a, b) is normal about (1, 2), with widths of 0.1 and 0.2.
class Bridged : public testing::Test {
 protected:
  void SetUp() override {
    if (!std::filesystem::exists(build_folder() / "lib/ergode/bridges/python.so"))
      GTEST_SKIP() << "no Python bridge";
  }

  Outcome run(const std::string& habit) const {
    std::string text = R"(run = { sampler = "emulator", seed = 1, workers = 2, output = "out" }
stop = { ess = 200, rhat = 1.05 }
pipeline = { modules = ["theory", "projection", "likelihood"], first_fast_module = "projection" }
parameters.x = { a = { min = 0, start = 0.8, max = 3 }, b = { min = 0, start = 1.5, max = 4 } }
)";
    for (const std::string stage : {"theory", "projection", "likelihood"})
      text += "modules." + stage + " = { library = \"" +
              (source_folder() / "tests/emulator/stages.py").string() + "\", stage = \"" + stage +
              "\", habit = \"" + habit + "\" }\n";
    folder.write("p.toml", text);
    return run_ergode(folder, {"run", "p.toml"});
  }

  void expect_right(const std::string& slow_modules) const {
    const Json summary = read_summary(folder / "out");
    EXPECT_EQ(summary.text("/diagnostics/slow_modules"), slow_modules);
    EXPECT_NEAR(summary.number("/parameters/x.a/mean"), 1, 0.03);
    EXPECT_NEAR(summary.number("/parameters/x.b/sd"), 0.2, 0.04);
    EXPECT_NEAR(summary.number("/log_evidence/value"), std::log(2 * M_PI * 0.1 * 0.2 / 12), 0.1);
  }

  Scratch folder;
};

TEST_F(Bridged, FastModulesFindConstantsAndKeysThatTheyOnlyAskAbout) {
  ASSERT_STATUS(run("none"), 0);
  expect_right("theory");
}

TEST_F(Bridged, TheCutMovesPastAShapeThatChanges) {
  const Outcome outcome = run("shape");
  ASSERT_STATUS(outcome, 0);
  EXPECT_THAT(outcome.err, Mentions("theory.curve changes its shape", "'projection' is emulated too"));
  expect_right("theory, projection");
}

TEST_F(Bridged, TheCutMovesPastAStringThatChanges) {
  const Outcome outcome = run("string");
  ASSERT_STATUS(outcome, 0);
  EXPECT_THAT(outcome.err, Mentions("theory.unit is a string that changes"));
  expect_right("theory, projection");
}

TEST_F(Bridged, TheCutMovesPastWhatBypassesTheBlock) {
  const Outcome outcome = run("global");
  ASSERT_STATUS(outcome, 0);
  EXPECT_THAT(outcome.err, Mentions("than the data block holds"));
  expect_right("theory, projection");
}

}  // namespace
}  // namespace ergode::test
