// Kills, signals, damaged files, full disks, and modules that fail in every way.
#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <ergode/random.hpp>
#include <fstream>
#include <set>
#include <sstream>
#include <thread>

#include "driver/run_state.hpp"
#include "harness/errors.hpp"
#include "harness/target_run.hpp"

namespace ergode::test {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

const Words resume{"--resume"};

bool eventually(const std::function<bool()>& holds) {
  for (int tries = 0; tries < 12'000 && !holds(); ++tries) std::this_thread::sleep_for(5ms);
  return holds();
}

/// The fixture's log: one line per call, with the process and its OMP_NUM_THREADS.
std::vector<std::pair<pid_t, std::string>> calls(const TargetRun& target) {
  std::vector<std::pair<pid_t, std::string>> lines;
  std::ifstream log(target.folder / "calls");
  for (std::pair<pid_t, std::string> line; log >> line.first >> line.second;) lines.push_back(line);
  return lines;
}

std::set<pid_t> callers(const TargetRun& target) {
  std::set<pid_t> ids;
  for (const auto& [id, threads] : calls(target)) ids.insert(id);
  return ids;
}

bool alive(pid_t id) {
  std::ifstream status("/proc/" + std::to_string(id) + "/stat");
  std::string number, name, state;
  return status >> number >> name >> state && state != "Z";
}

TEST(Resume, SurvivesKillsAtAnyMomentThroughStages) {
  const TargetRun target(
      set({"run.sampler=['plain_walk', 'metropolis']", "stop.draws=4000", "run.keep_warmup=true",
           "run.checkpoint_seconds=0.002", "modules.target.fault=nan"}));
  ASSERT_STATUS(target.run("whole"), 0);
  Random random(1);
  int kills = 0;
  for (int status = -1; status != 0; ++kills) {
    Process process(target.command("killed", resume + set({"run.workers=" + std::to_string(1 + kills % 3),
                                                           kills % 2 ? "run.parallel=threads"
                                                                     : "run.parallel=processes"})),
                    target.folder.path());
    std::this_thread::sleep_for(1ms * random.uniform(2, 10 + 3 * kills));
    process.signal(SIGKILL);
    const Outcome outcome = process.wait();
    ASSERT_THAT(status = outcome.status, testing::AnyOf(0, 137)) << outcome.err;
  }
  EXPECT_GT(kills, 1);
  EXPECT_EQ(target.results("killed"), target.results("whole"));
  EXPECT_EQ(target.results("killed/stage_1_plain_walk"), target.results("whole/stage_1_plain_walk"));
}

TEST(Resume, WaitsForALockThatIsAboutToGo) {
  const TargetRun target(set({"stop.draws=100"}));
  ASSERT_STATUS(target.run("out"), 0);
  const int lock = ::open((target.folder / "out/checkpoint.lock").c_str(), O_RDWR | O_CLOEXEC);
  ASSERT_EQ(::flock(lock, LOCK_EX), 0);
  Process process(target.command("out", resume), target.folder.path());
  std::this_thread::sleep_for(100ms);
  ::close(lock);
  ASSERT_STATUS(process.wait(), 0);
}

TEST(Resume, FollowsASignalThatLeavesMarkedResults) {
  const TargetRun target(set({"stop.draws=2000"}));
  ASSERT_STATUS(target.run("whole"), 0);
  for (const int number : {SIGINT, SIGTERM}) {
    ASSERT_STATUS(
        target.run("out", resume, {"FIXTURE_SIGNAL_AT=1500", "FIXTURE_SIGNAL=" + std::to_string(number)}),
        128 + number);
    EXPECT_FALSE(target.summary("out").number("/converged"));
  }
  EXPECT_THAT(target.run("out", resume).err, Mentions("resuming after 3,000 evaluations"));
  EXPECT_EQ(target.results("out"), target.results("whole"));
}

TEST(Resume, CarriesOnToATighterRule) {
  const TargetRun target;
  ASSERT_STATUS(target.run("whole", set({"stop.draws=900"})), 0);
  ASSERT_STATUS(target.run("out", set({"stop.draws=400"})), 0);
  ASSERT_STATUS(target.run("out", resume + set({"stop.draws=900"})), 0);
  EXPECT_EQ(target.results("out"), target.results("whole"));
  ASSERT_STATUS(target.run("out", resume + set({"stop.ess=1500"})), 0);
  EXPECT_GE(target.summary("out").number("/parameters/x.a/ess_bulk"), 1500);
}

TEST(Resume, IsRefusedAfterAChangeAndTouchesNothing) {
  const TargetRun target(
      set({"stop.draws=100", "modules.target.data=data.txt", "modules.target.inputs=['extra.bin']"}));
  target.folder.write("data.txt", "1 2\n");
  target.folder.write("extra.bin", "a");
  ASSERT_STATUS(target.run("out"), 0);
  const auto before = target.files("out");
  const auto refusal = [&](const Words& settings) {
    const Outcome outcome = target.run("out", resume + set(settings));
    EXPECT_EQ(outcome.status, 2);
    EXPECT_EQ(target.files("out"), before);
    return outcome.err;
  };
  EXPECT_THAT(refusal({"parameters.x.b.max=6", "samplers.plain_walk.width=1", "modules.target.fault=nan",
                       "run.seed=2"}),
              Mentions("x.b.max", "plain_walk.width", "target.fault", "run.seed"));
  target.folder.write("data.txt", "1 3\n");
  target.folder.write("extra.bin", "b");
  EXPECT_THAT(refusal({}), Mentions("data.txt has changed", "extra.bin has changed"));
}

TEST(Resume, PaysOnlyForTheCallInFlightWithASlowModel) {
  const TargetRun target(set({"stop.draws=20", "samplers.plain_walk.warmup=20", "modules.target.seconds=5e-4",
                              "modules.target.log=calls"}));
  for (const char* at : {"FIXTURE_SIGNAL_AT=30", "FIXTURE_SIGNAL_AT=45"})
    ASSERT_STATUS(target.run("out", resume, {at}), 137);
  std::ofstream(target.folder / "out/checkpoint.journal", std::ios::app) << "half a record";
  ASSERT_STATUS(target.run("out", resume), 0);
  EXPECT_EQ(calls(target).size(), target.summary("out").number("/evaluations"));
  ASSERT_STATUS(target.run("whole"), 0);
  EXPECT_EQ(target.results("out"), target.results("whole"));
}

const Words slow = set({"stop.draws=5", "samplers.plain_walk.warmup=0", "modules.target.seconds=5e-4",
                        "modules.target.log=calls"});

TEST(Resume, KeepsTheCallsForTheFirstStartsAndTheSeedThatWasDrawn) {
  const TargetRun target(slow);
  std::string text = target.folder.read("target.toml");
  target.folder.write("target.toml", text.erase(text.find("seed = 1"), 8));
  ASSERT_STATUS(target.run("out", resume, {"FIXTURE_SIGNAL_AT=3"}), 137);
  ASSERT_STATUS(target.run("out", resume), 0);
  EXPECT_EQ(calls(target).size(), target.summary("out").number("/evaluations"));
  EXPECT_FALSE(fs::exists(target.folder / "out/checkpoint.early"));
  ASSERT_STATUS(target.run("whole", {"--seed", target.summary("out").text("/seed")}), 0);
  EXPECT_EQ(target.results("out"), target.results("whole"));
}

TEST(Resume, DropsTheCallsForTheFirstStartsAfterAChange) {
  const TargetRun target(slow);
  ASSERT_STATUS(target.run("out", resume, {"FIXTURE_SIGNAL_AT=3"}), 137);
  ASSERT_STATUS(target.run("out", resume + set({"modules.target.fault_above=2"})), 0);
  EXPECT_EQ(calls(target).size(), target.summary("out").number("/evaluations") + 2);
}

TEST(Resume, FallsBackOnThePreviousCheckpointAndOtherwiseRefuses) {
  const TargetRun target(set({"stop.draws=500"}));
  ASSERT_STATUS(target.run("out"), 0);
  const std::string whole = target.results("out");
  target.folder.write("out/checkpoint", target.folder.read("out/checkpoint").substr(0, 500));
  EXPECT_THAT(target.run("out", resume).err, Mentions("damaged"));
  EXPECT_EQ(target.results("out"), whole);

  for (const char* file : {"out/checkpoint", "out/checkpoint.previous"}) target.folder.write(file, "");
  const auto before = target.files("out");
  ASSERT_STATUS(target.run("out", resume), 2);
  EXPECT_EQ(target.files("out"), before);

  for (const char* file : {"out/checkpoint", "out/checkpoint.previous"}) fs::remove(target.folder / file);
  ASSERT_STATUS(target.run("out", resume), 0);
  EXPECT_EQ(target.folder.read("out/old_1/chain_1.txt"), before.at("chain_1.txt"));
}

TEST(Checkpoint, ReadsBackWholeAndNoticesAnyDamage) {
  const TargetRun target(set({"stop.draws=100"}));
  ASSERT_STATUS(target.run("out"), 0);
  const std::string bytes = target.folder.read("out/checkpoint");
  EXPECT_EQ(core::encode_checkpoint(core::decode_checkpoint(bytes, "").value()), bytes);
  Random random(1);
  for (int trial = 0; trial < 500; ++trial) {
    std::string damaged = bytes;
    damaged[random.below(bytes.size())] ^= static_cast<char>(1 << random.below(8));
    EXPECT_FALSE(core::decode_checkpoint(damaged, ""));
    EXPECT_FALSE(core::decode_checkpoint(bytes.substr(0, random.below(bytes.size())), ""));
  }
}

TEST(FullDisk, NamesTheFileAndLeavesARunThatResumes) {
  const TargetRun target(set({"stop.draws=8000", "run.checkpoint_seconds=0.002"}));
  ASSERT_STATUS(target.run("whole"), 0);
  const Outcome outcome =
      Process(Words{"prlimit", "--fsize=50000"} + target.command("out"), target.folder.path()).wait();
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, Mentions("cannot write", "out/chain_"));
  ASSERT_STATUS(target.run("out", resume), 0);
  EXPECT_EQ(target.results("out"), target.results("whole"));
}

const Words endless =
    set({"stop.draws=100000000", "modules.target.seconds=0.002", "modules.target.log=calls"});

TEST(Workers, KeepASecondRunOutAndDieWithTheirParent) {
  const TargetRun target(endless + set({"modules.target.library=unsafe_fixture", "run.workers=2"}));
  Process first(target.command("out"), target.folder.path());
  ASSERT_TRUE(eventually([&] { return callers(target).size() == 2; }));
  EXPECT_FALSE(callers(target).contains(first.id()));
  for (const char* flag : {"--resume", "--overwrite", "--quiet"})
    EXPECT_THAT(target.run("out", {flag}).err, Mentions("in use"));
  first.signal(SIGKILL);
  EXPECT_TRUE(eventually([&] { return std::ranges::none_of(callers(target), alive); }));
}

TEST(Workers, AreReplacedAtNoCostToTheDrawsWhenKilledFromOutside) {
  const TargetRun target(set({"stop.draws=300", "run.parallel=processes"}));
  ASSERT_STATUS(target.run("whole"), 0);
  ASSERT_STATUS(target.run("out", {}, {"FIXTURE_SIGNAL_AT=500"}), 0);
  EXPECT_EQ(target.results("out"), target.results("whole"));
}

TEST(Workers, LimitInnerThreadsUnlessTheUserDid) {
  const TargetRun target(
      set({"stop.draws=5", "modules.target.log=calls", "run.workers=1000", "run.parallel=processes"}));
  ASSERT_STATUS(
      Process(Words{"env", "-u", "OMP_NUM_THREADS"} + target.command("a"), target.folder.path()).wait(), 0);
  EXPECT_EQ(calls(target).back().second, "1");
  ASSERT_STATUS(target.run("b", {}, {"OMP_NUM_THREADS=7"}), 0);
  EXPECT_EQ(calls(target).back().second, "7");
}

TEST(Threads, DoNotLetAModulesExitPassForTheRuns) {
  const Outcome outcome = TargetRun().run("out", set({"modules.target.fault=exit"}));
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, Mentions("a module called exit()"));
}

class Fault : public testing::TestWithParam<std::pair<const char*, const char*>> {};

TEST_P(Fault, RejectsThePointIsCountedAndCanBeReplayed) {
  const auto [fault, message] = GetParam();
  const Words module =
      set({"modules.target.library=unsafe_fixture",
           "modules.target.timeout=" + std::string(fault == std::string("hang") ? "0.5" : "100")});
  const TargetRun target(module + set({"stop.draws=12", "samplers.plain_walk.warmup=0",
                                       "modules.target.fault_above=2.2", "run.workers=4"}));
  const Words faulty = set({std::string("modules.target.fault=") + fault});
  ASSERT_STATUS(target.run("rejecting", set({"modules.target.fault=reject"})), 0);
  ASSERT_STATUS(target.run("out", faulty), 0);
  EXPECT_EQ(chain_bytes(target.folder / "out"), chain_bytes(target.folder / "rejecting"));
  const Json summary = target.summary("out");
  EXPECT_GT(summary.number("/failures"), 0);
  EXPECT_EQ(summary.number("/failures"), target.summary("rejecting").number("/modules/target/rejections"));
  EXPECT_EQ(target.summary("rejecting").number("/failures"), 0);
  EXPECT_THAT(summary.text("/warnings"), Mentions("module 'target' failed", message));

  const Outcome replay =
      run_ergode(target.folder, Words{"check", "target.toml", "--replay", "out"} + module + faulty);
  EXPECT_EQ(replay.status, 1);
  EXPECT_THAT(replay.out, Mentions("module 'target' failed", message));
  const Outcome stopped = target.run("stopped", faulty + set({"pipeline.on_failure=stop"}));
  EXPECT_EQ(stopped.status, 1);
  EXPECT_THAT(stopped.err, Mentions("failed at x.a = ", message));
}

INSTANTIATE_TEST_SUITE_P(Every, Fault,
                         testing::Values(std::pair("error", "diverged"), std::pair("throw", "diverged"),
                                         std::pair("nan", "is NaN"), std::pair("infinity", "+infinity"),
                                         std::pair("crash", "signal 6"), std::pair("exit", "exit(7)"),
                                         std::pair("hang", "timeout")),
                         [](const auto& fault) { return fault.param.first; });

TEST(Stop, AtTheFirstStartSavesTheFailureAndSparesOldResults) {
  const TargetRun target(set({"stop.draws=50", "pipeline.on_failure=stop"}));
  const Words faulty = set({"modules.target.fault=throw", "modules.target.fault_above=-99"});
  ASSERT_STATUS(target.run("out", faulty), 1);
  EXPECT_THAT(run_ergode(target.folder, Words{"check", "target.toml", "--replay", "out"} + faulty).out,
              Mentions("module 'target' failed", "diverged"));
  ASSERT_STATUS(target.run("out"), 0);
  EXPECT_FALSE(fs::exists(target.folder / "out/failures.txt"));

  const auto before = target.files("out");
  ASSERT_STATUS(target.run("out", faulty + Words{"--overwrite"}), 1);
  auto after = target.files("out");
  EXPECT_THAT(after["failures.new.txt"], Mentions("diverged"));
  after.erase("failures.new.txt");
  EXPECT_EQ(after, before);
  ASSERT_STATUS(target.run("out", {"--overwrite"}), 0);
  EXPECT_FALSE(fs::exists(target.folder / "out/failures.new.txt"));
}

TEST(StopOnException, TellsANanFromAnExceptionThatSpeaksOfOne) {
  for (const std::string parallel : {"threads", "processes"}) {
    const TargetRun target(
        set({"stop.draws=50", "pipeline.on_failure=stop_on_exception", "run.parallel=" + parallel}));
    ASSERT_STATUS(target.run("nan", set({"modules.target.fault=nan"})), 0);
    EXPECT_GT(target.summary("nan").number("/failures"), 0);
    ASSERT_STATUS(target.run("thrown", set({"modules.target.fault=throw_nan"})), 1);
  }
}

TEST(Resume, TriesAgainTheCallThatStoppedTheRun) {
  const TargetRun target(set({"run.chains=1", "pipeline.on_failure=stop", "modules.target.fault=throw",
                              "modules.target.seconds=5e-4", "modules.target.log=calls"}));
  ASSERT_STATUS(target.run("out"), 1);
  const std::size_t before = calls(target).size();
  ASSERT_STATUS(target.run("out", resume), 1);
  EXPECT_EQ(calls(target).size(), before + 1);
}

TEST(Mpi, SpreadsChainsAndEndsResumablyWhenARankDies) {
  if (!has_mpi()) GTEST_SKIP() << "this build has no MPI";
  const TargetRun target(set({"stop.draws=100", "modules.target.seconds=0.002", "modules.target.log=calls"}));
  Process job(target.mpi_command(3, "out"), target.folder.path());
  ASSERT_TRUE(eventually(
      [&] { return callers(target).size() == 3 && fs::exists(target.folder / "out/checkpoint"); }));
  ::kill(*callers(target).rbegin(), SIGKILL);
  ASSERT_TRUE(eventually([&] { return !job.running(); }));
  EXPECT_NE(job.wait().status, 0);
  ASSERT_TRUE(eventually([&] { return std::ranges::none_of(callers(target), alive); }));
  ASSERT_STATUS(target.run("out", resume + Words{"--workers", "4"}), 0);
  ASSERT_STATUS(target.run("whole", {"--workers", "4"}), 0);
  EXPECT_EQ(target.results("out"), target.results("whole"));
}

TEST(Mpi, SurvivesACrashingModule) {
  if (!has_mpi()) GTEST_SKIP() << "this build has no MPI";
  const TargetRun target(
      set({"stop.draws=30", "samplers.plain_walk.warmup=0", "modules.target.library=unsafe_fixture",
           "modules.target.fault=crash", "modules.target.fault_above=2.5"}));
  ASSERT_STATUS(Process(target.mpi_command(2, "mpi"), target.folder.path()).wait(), 0);
  ASSERT_STATUS(target.run("plain"), 0);
  EXPECT_GT(target.summary("mpi").number("/failures"), 0);
  EXPECT_EQ(target.results("mpi"), target.results("plain"));
}

TEST(Mpi, IsRefusedWithoutSupportOrWithoutALauncher) {
  const TargetRun target;
  fs::create_directory(target.folder / "bin");
  fs::copy(build_folder() / "bin/ergode", target.folder / "bin");  // so that it finds no lib/ergode
  const Outcome outcome =
      Process({"bin/ergode", "run", "target.toml"}, target.folder.path(), {"OMPI_COMM_WORLD_SIZE=2"}).wait();
  EXPECT_EQ(outcome.status, 2);
  EXPECT_THAT(outcome.err, Mentions("no MPI"));
  EXPECT_THAT(target.run("out", set({"run.parallel=mpi"})).err, Mentions("mpirun"));
}

}  // namespace
}  // namespace ergode::test
