// Runs ini files as a CosmoSIS user does. The posterior is a ~ N(1, 0.5), b ~ N(-1, 0.25), in a 10 x 4 box.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <sstream>

#include "harness/errors.hpp"
#include "harness/program.hpp"
#include "harness/run_results.hpp"

namespace ergode::test {
namespace {

using testing::DoubleNear;
using testing::Each;
using testing::ElementsAre;
using testing::Not;
using testing::SizeIs;
using Words = std::vector<std::string>;

const double log_prior = -std::log(40);

double loglike(double a, double b) { return -2 * (a - 1) * (a - 1) - 8 * (b + 1) * (b + 1); }

/// A text chain, read by the rules of CosmoSIS's own readers.
struct TextChain {
  explicit TextChain(const std::string& text) {
    std::istringstream lines(text);
    std::string line;
    std::getline(lines, line);
    std::istringstream header(line.substr(1));
    for (std::string name; std::getline(header, name, '\t');) names.push_back(name);
    while (std::getline(lines, line)) {
      if (line.starts_with("##")) continue;
      if (line.starts_with('#')) {
        EXPECT_NE(line.find('='), line.npos) << line;
        notes[line.substr(1, line.find('=') - 1)] = line.substr(line.find('=') + 1);
        continue;
      }
      std::istringstream cells(line);
      std::size_t count = 0;
      for (std::string cell; std::getline(cells, cell, '\t');)
        columns[names.at(count++)].push_back(std::strtod(cell.c_str(), nullptr));
      EXPECT_EQ(count, names.size());
    }
  }

  double mean(const std::string& name, const std::vector<double>& weights = {}) const {
    double sum = 0, total = 0;
    for (std::size_t i = 0; i < columns.at(name).size(); ++i) {
      sum += (weights.empty() ? 1 : weights[i]) * columns.at(name)[i];
      total += weights.empty() ? 1 : weights[i];
    }
    return sum / total;
  }

  void expect_exact_posterior() const {
    for (std::size_t i = 0; i < columns.at("post").size(); ++i)
      ASSERT_NEAR(columns.at("post")[i], log_prior + loglike(columns.at("x--a")[i], columns.at("x--b")[i]),
                  1e-10);
  }

  Words names;
  std::map<std::string, std::vector<double>> columns;
  std::map<std::string, std::string> notes;
};

class IniRun : public testing::Test {
 protected:
  IniRun() {
    folder_.write("values.ini", "[x]\na = -4 0.5 6\nb = -3 1\nn = 7\n");
    folder_.write("run.ini", "[runtime]\nroot = " + (build_folder() / "tests").string() + R"(
[DEFAULT]
module = fixtures/ini_module.so
[output]
filename = out/chain
[pipeline]
modules = first second
values = values.ini
[first]
file = %(module)s
mean = 1.0
sd = 0.5
[second]
file = %(module)s
name = b
mean = -1.0
sd = 0.25
)");
  }

  /// `changes` (for -p) and `flags` are words separated by spaces; ~ stands for a space within a word.
  Outcome run(const std::string& changes, const std::string& flags = "", const char* file = "run.ini") {
    Words arguments{"run", file, "--seed", "1"};
    std::istringstream words(flags + (changes.empty() ? "" : " -p " + changes));
    for (std::string word; words >> word;) std::ranges::replace(arguments.emplace_back(word), '~', ' ');
    return run_ergode(folder_, arguments);
  }

  TextChain chain(const std::string& changes, const std::string& flags = "") {
    const Outcome outcome = run(changes, flags);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return TextChain(folder_.read("out/chain.txt"));
  }

  double calls(const std::string& module) const {
    return read_summary(folder_ / "out/chain.ergode").number("/modules/" + module + "/calls");
  }

  Scratch folder_;
};

TEST_F(IniRun, TestPrintsTheLikelihoodAndSavesTheBlock) {
  const Outcome outcome =
      run("test.save_dir=saved runtime.pre_script=touch~before runtime.post_script=ls~saved>after");
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_THAT(outcome.out, Mentions("Likelihood = -0.5\n", "Prior      = -3.68887945"));
  EXPECT_THAT(outcome.err, Not(Mentions("warning")));
  EXPECT_EQ(folder_.read("saved/x/values.txt"), "a = 0.5\nb = -1.0\nn = 7\n");
  EXPECT_EQ(folder_.read("saved/powers/a.txt"),
            "# a\n# unit = Mpc\n5.000000000000000000e-01\n2.500000000000000000e-01\n");
  EXPECT_TRUE(exists(folder_ / "before"));
  EXPECT_THAT(folder_.read("after"), Mentions("likelihoods"));
  EXPECT_FALSE(exists(folder_ / "out"));

  EXPECT_THAT(run("pipeline.likelihoods=b", "-v x.a=2.0 x.b=-0.5").out,
              Mentions("Prior      = 0\n", "Likelihood = -2\n"));
  const Outcome failed = run("first.name=aa");
  EXPECT_EQ(failed.status, 1);
  EXPECT_THAT(failed.err, Mentions("'first'", "x.aa", "x.a'"));
  EXPECT_EQ(run("first.name=aa test.fatal_errors=F").status, 0);
}

TEST_F(IniRun, MetropolisWritesEveryStep) {
  const TextChain text = chain(
      "runtime.sampler=metropolis metropolis.samples=8000 pipeline.extra_output=out/a~powers/b#2~out/none");
  EXPECT_THAT(text.names, ElementsAre("x--a", "x--b", "OUT--A", "POWERS--B_0", "POWERS--B_1", "OUT--NONE",
                                      "prior", "post"));
  EXPECT_THAT(text.columns.at("post"), SizeIs(8000));
  text.expect_exact_posterior();
  EXPECT_NEAR(text.mean("x--a"), 1, 0.08);  // five errors at an ESS of 1,000
  EXPECT_DOUBLE_EQ(text.mean("OUT--A"), 2 * text.mean("x--a"));
  EXPECT_TRUE(std::isnan(text.mean("OUT--NONE")));
  EXPECT_THAT(text.notes,
              testing::IsSupersetOf(std::map<std::string, std::string>{
                  {"sampler", "metropolis"}, {"n_varied", "2"}, {"module_1", "second"}, {"complete", "1"}}));
  EXPECT_THAT(folder_.read("out/chain.txt"),
              Mentions("## START_OF_VALUES_INI\n## [x]\n## a = -4 0.5 6\n", "## file = %(module)s"));
}

TEST_F(IniRun, EmceeInterleavesItsWalkers) {
  const TextChain text = chain("runtime.sampler=emcee emcee.walkers=8 emcee.samples=300");
  ASSERT_THAT(text.columns.at("post"), SizeIs(2400));
  EXPECT_EQ(text.notes.at("walkers"), "8");
  text.expect_exact_posterior();
  int repeats = 0, neighbours = 0;
  for (std::size_t i = 8; i < 2400; ++i) {
    repeats += text.columns.at("x--a")[i] == text.columns.at("x--a")[i - 8];
    neighbours += text.columns.at("x--a")[i] == text.columns.at("x--a")[i - 1];
  }
  EXPECT_NEAR(1 - repeats / 2392.0, std::stod(text.notes.at("mean_acceptance_fraction")), 0.01);
  EXPECT_EQ(neighbours, 0);
}

TEST_F(IniRun, MultinestGivesWeightsAndTheEvidence) {
  const TextChain text =
      chain("runtime.sampler=multinest multinest.live_points=200 multinest.max_iterations=50000");
  EXPECT_THAT(text.names, ElementsAre("x--a", "x--b", "prior", "like", "post", "weight"));
  EXPECT_THAT(text.columns.at("weight"), SizeIs(std::stoul(text.notes.at("nsample"))));
  EXPECT_NEAR(text.mean("weight") * std::stod(text.notes.at("nsample")), 1, 1e-9);
  EXPECT_NEAR(text.mean("x--a", text.columns.at("weight")), 1, 0.1);
  EXPECT_NEAR(std::stod(text.notes.at("log_z")), log_prior + std::log(2 * std::numbers::pi * 0.5 * 0.25),
              4 * std::stod(text.notes.at("log_z_error")));
}

TEST_F(IniRun, GridAndStarKeepEveryRowInOrder) {
  const TextChain grid =
      chain("runtime.sampler=grid grid.nsample_dimension=3 first.fail_above=5.0 grid.save=blocks/row");
  EXPECT_THAT(grid.columns.at("x--a"), ElementsAre(-4, -4, -4, 1, 1, 1, 6, 6, 6));
  EXPECT_THAT(grid.columns.at("x--b"), ElementsAre(-3, -1, 1, -3, -1, 1, -3, -1, 1));
  EXPECT_NEAR(grid.columns.at("post")[4], log_prior, 1e-12);
  EXPECT_EQ(grid.columns.at("post")[8], -INFINITY);
  EXPECT_EQ(grid.notes.at("nsample_dimension"), "3");
  EXPECT_THAT(Process({"/bin/sh", "-c", "tar -xzOf blocks/row_4.tgz row_4/out/values.txt"}, folder_.path())
                  .wait()
                  .out,
              "a = 2.0\nb = -2.0\n");

  const TextChain star = chain("runtime.sampler=star");
  EXPECT_THAT(star.columns.at("x--a"), ElementsAre(-4, 1, 6, 0.5, 0.5, 0.5));
  EXPECT_EQ(star.notes.at("fid_x--a"), "0.5");
  EXPECT_THAT(chain("runtime.sampler=grid grid.nsample_dimension=2", "--only x--b").names,
              ElementsAre("x--b", "prior", "post"));
}

TEST_F(IniRun, MaxlikeHandsItsPeakToFisher) {
  const TextChain fisher = chain(
      "runtime.sampler=maxlike~fisher maxlike.method=BFGS maxlike.output_ini=best.ini "
      "maxlike.output_covmat=best.cov");
  EXPECT_THAT(fisher.columns.at("x--a"), ElementsAre(DoubleNear(4, 1e-3), DoubleNear(0, 1e-3)));
  EXPECT_THAT(fisher.columns.at("x--b"), ElementsAre(DoubleNear(0, 1e-3), DoubleNear(16, 1e-3)));
  EXPECT_NEAR(std::stod(fisher.notes.at("mu_0")), 1, 1e-2);

  const TextChain best(folder_.read("out/chain.maxlike.txt"));
  EXPECT_THAT(best.names, ElementsAre("x--a", "x--b", "prior", "like", "post"));
  EXPECT_THAT(best.columns.at("like"), ElementsAre(DoubleNear(0, 1e-3)));
  EXPECT_NEAR(std::stod(folder_.read("best.cov")), 0.25, 1e-4);
  const std::string again = run("pipeline.values=best.ini").out;
  EXPECT_NEAR(std::stod(again.substr(again.rfind('=') + 1)), best.columns.at("post")[0], 1e-12);
}

TEST_F(IniRun, MaxlikeIgnoresThePriorUnlessAsked) {
  folder_.write("priors.ini", "[x]\na = gaussian 0 0.5\n");
  const std::string changes = "runtime.sampler=maxlike pipeline.priors=priors.ini";
  EXPECT_NEAR(chain(changes).mean("x--a"), 1, 0.02);
  EXPECT_NEAR(chain(changes + " maxlike.max_posterior=T").mean("x--a"), 0.5, 0.02);
}

TEST_F(IniRun, AprioriListAndImportanceReadEachOthersChains) {
  const TextChain prior = chain("runtime.sampler=apriori apriori.nsample=20");
  prior.expect_exact_posterior();
  rename(folder_ / "out/chain.txt", folder_ / "old.txt");
  const TextChain list = chain("runtime.sampler=list list.filename=old.txt list.burn=5 list.thin=5");
  EXPECT_THAT(list.columns.at("x--n"), ElementsAre(7, 7, 7));
  EXPECT_EQ(list.columns.at("post")[1], prior.columns.at("post")[10]);

  chain("runtime.sampler=metropolis metropolis.samples=8000");
  rename(folder_ / "out/chain.txt", folder_ / "old.txt");
  const TextChain reweighted = chain("runtime.sampler=importance importance.input=old.txt first.mean=1.2");
  EXPECT_THAT(reweighted.names, ElementsAre("x--a", "x--b", "old_post", "log_weight", "prior", "post"));
  std::vector<double> weights;
  for (const double log_weight : reweighted.columns.at("log_weight")) weights.push_back(std::exp(log_weight));
  EXPECT_NEAR(reweighted.mean("x--a", weights), 1.2, 0.09);
}

TEST_F(IniRun, AnOldChainIsKeptAndAResumedOneGrows) {
  folder_.write("out/chain.txt", "years of work");
  const std::string walk = "runtime.sampler=metropolis metropolis.samples=";
  EXPECT_THAT(run(walk + "800").err, Mentions("out/chain.txt.backup1"));
  EXPECT_EQ(folder_.read("out/chain.txt.backup1"), "years of work");
  const std::string whole = folder_.read("out/chain.txt");

  EXPECT_EQ(run(walk + "800 first.file=gone.so").status, 2);
  EXPECT_EQ(folder_.read("out/chain.txt"), whole);
  chain(walk + "400", "--smp 2");
  EXPECT_EQ(folder_.read("out/chain.txt.backup2"), whole);
  EXPECT_TRUE(exists(folder_ / "out/chain.ergode/old_1/checkpoint"));
  EXPECT_EQ(chain(walk + "800 runtime.resume=T").columns, TextChain(whole).columns);
  EXPECT_FALSE(exists(folder_ / "out/chain.txt.backup3"));
}

TEST_F(IniRun, ADeclaredSplitOversamplesTheFastParameters) {
  const TextChain text = chain(
      "runtime.sampler=metropolis metropolis.samples=4000 metropolis.oversampling=6 "
      "pipeline.fast_slow=T pipeline.first_fast_module=second",
      "--workers 1");
  text.expect_exact_posterior();
  EXPECT_THAT(folder_.read("out/chain.ergode/pipeline.toml"), Mentions("oversample = [1, 6]"));
  EXPECT_LT(5 * calls("first"), calls("second"));
}

TEST_F(IniRun, LogZeroIsAWall) {
  const TextChain text = chain("runtime.sampler=metropolis metropolis.samples=500 pipeline.log_zero=-1");
  for (std::size_t i = 0; i < text.columns.at("post").size(); ++i)
    ASSERT_GT(loglike(text.columns.at("x--a")[i], text.columns.at("x--b")[i]), -1);
}

TEST_F(IniRun, AShortcutRunsTheEarlierModulesOnceAtTheStart) {
  const TextChain text = chain(
      "runtime.sampler=grid grid.nsample_dimension=3 pipeline.shortcut=second second.name=a "
      "first.name=b pipeline.extra_output=out/b~x/b",
      "--workers 1");
  EXPECT_THAT(text.columns.at("OUT--B"), Each(-2));
  EXPECT_EQ(text.columns.at("X--B"), text.columns.at("x--b"));
  EXPECT_EQ(calls("first"), 1);
}

TEST_F(IniRun, DebugDoesNotStopAtAStatus) {
  EXPECT_EQ(run("runtime.sampler=apriori apriori.nsample=50 pipeline.debug=T first.fail_above=3.0").status,
            0);
}

TEST_F(IniRun, ConvertGivesTheSameDraws) {
  folder_.write("priors.ini", "[x]\na = gaussian 0 2\nb = uniform -2 5\n");
  folder_.write(
      "more.ini",
      "%include run.ini\n[runtime]\nsampler = emcee\n[emcee]\nwalkers = 6\nsamples = 50\n"
      "[pipeline]\nmodules = first second own\npriors = priors.ini\n"
      "[own]\nlibrary = normal_fixture\nkeys = x.a x.b\nsd = 3 4\n[ergode]\nrun.keep_warmup = true\n");
  EXPECT_EQ(run("", "", "more.ini").status, 0);
  folder_.write("sub/.keep", "");
  const Outcome converted = run_ergode(folder_, {"convert", "more.ini", "sub/more.toml"});
  EXPECT_EQ(converted.status, 0) << converted.err;
  EXPECT_EQ(run("", "--output again", "sub/more.toml").status, 0);
  EXPECT_THAT(chain_bytes(folder_ / "again", "warmup"), SizeIs(6));
  EXPECT_EQ(chain_bytes(folder_ / "again"), chain_bytes(folder_ / "out/chain.ergode"));
  EXPECT_EQ(run_ergode(folder_, {"convert", "more.ini", "sub/more.toml"}).status, 2);
}

TEST_F(IniRun, ATableThatACosmosisModuleMayReadIsKeptWithoutAWarning) {
  folder_.write("p.toml",
                "pipeline.modules = ['first']\nparameters.x.a = { min = 0, max = 1 }\n"
                "modules.first.library = '" +
                    (build_folder() / "tests/fixtures/ini_module.so").string() +
                    "'\n[modules.shared]\noffset = 10\n[modules.frist]\nsd = 2\n");
  const Outcome outcome = run("", "--sampler prior --set samplers.prior.draws=20 -o out", "p.toml");
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_THAT(outcome.err, Mentions("[modules.frist] has no effect"));
  EXPECT_THAT(outcome.err, Not(Mentions("[modules.shared]")));
  EXPECT_THAT(folder_.read("out/pipeline.toml"), Mentions("[modules.shared]\noffset = 10"));
}

TEST_F(IniRun, BadInputIsRefusedBeforeAnythingIsWritten) {
  const auto expect = [&](const std::string& changes, const std::string& flags, const char* message) {
    const Outcome outcome = run(changes, flags);
    EXPECT_EQ(outcome.status, 2) << changes << flags;
    EXPECT_THAT(outcome.err, Mentions(message));
  };
  expect("runtime.sampler=polychord", "", "nearest is 'nested'");
  expect("", "--sampler emce", "nearest is 'emcee'");
  expect("runtime.sampler=emcee emcee.walkers=2", "", "-p emcee.walkers");
  expect("runtime.sampler=grid", "--only x--c", "not a sampled parameter");
  expect("runtime.sampler=grid output.filename=values.ini/chain", "", "cannot write");
  EXPECT_FALSE(exists(folder_ / "out"));
}

}  // namespace
}  // namespace ergode::test
