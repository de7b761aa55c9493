// The mistakes of a new user, made on the real program.
#include "harness/errors.hpp"
#include "harness/program.hpp"

namespace ergode::test {
namespace {

class CommandLine : public testing::Test {
 protected:
  CommandLine() {
    folder_.write("p.toml", "pipeline.modules = ['m']\nparameters.s.x = { min = 0, max = 1 }\n");
  }

  std::string refusal(const std::vector<std::string>& arguments,
                      const std::vector<std::string>& environment = {}) {
    const Outcome outcome = run_ergode(folder_, arguments, environment);
    EXPECT_EQ(outcome.status, 2) << outcome.err;
    return outcome.err;
  }

  Scratch folder_;
};

TEST_F(CommandLine, AFlagIsNeverTakenForAValue) {
  EXPECT_THAT(refusal({"run", "p.toml", "--output", "--resume"}), Mentions("--output needs a value"));
}

TEST_F(CommandLine, AMistakeIsToldItsRemedy) {
  EXPECT_THAT(refusal({"p.toml"}), Mentions("ergode run p.toml"));
  EXPECT_THAT(refusal({"run", "p.toml", "--max-seconds", "8"}), Mentions("--set stop.max_seconds="));
  EXPECT_THAT(refusal({"run", "p.toml", "--set", "stop.ess", "8"}), Mentions("KEY=VALUE"));
  EXPECT_THAT(refusal({"run", "--only", "s.x", "p.toml"}), Mentions("put 'p.toml' before it"));
  EXPECT_THAT(refusal({"run", "p.toml", "--set", "x=0.5"}), Mentions("parameters.s.x"));
  EXPECT_THAT(refusal({"run", "p.toml", "--sampler", "emcee"}), Mentions("nearest is 'ensemble'"));
  EXPECT_THAT(run_ergode(folder_, {"help", "run"}).out, Mentions("--resume"));
}

TEST_F(CommandLine, AMisspeltSamplersTableIsReported) {
  EXPECT_THAT(refusal({"check", "p.toml", "--set", "samplers.metroplis.thin=2"}),
              Mentions("nearest is 'metropolis'"));
  folder_.write("q.toml", "include = 'p.toml'\n[samplers.metroplis]\n[samplers.ensemble]\n");
  EXPECT_THAT(refusal({"check", "q.toml"}),
              testing::AllOf(Mentions("warning: q.toml:2", "nearest is 'metropolis'"),
                             testing::Not(Mentions("q.toml:3"))));
}

TEST_F(CommandLine, ALibraryMayLieUnderTheHomeFolder) {
  EXPECT_THAT(refusal({"describe", "~/gone.so"}, {"HOME=/someone"}), Mentions("file /someone/gone.so"));
}

TEST_F(CommandLine, ConvertNeverReplacesAnIniFile) {
  folder_.write("p.ini", "[pipeline]");
  EXPECT_THAT(refusal({"convert", "p.ini", "p.ini", "--overwrite"}), Mentions("name the TOML file"));
}

}  // namespace
}  // namespace ergode::test
