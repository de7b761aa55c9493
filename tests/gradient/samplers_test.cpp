#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <numeric>

#include "harness/errors.hpp"
#include "harness/program.hpp"
#include "harness/run_results.hpp"

namespace {

using namespace ergode::test;
using Words = std::vector<std::string>;
constexpr double pi = std::numbers::pi;

std::string shipped(const std::string& name) { return source_folder() / "pipelines" / (name + ".toml"); }

class Fit : public testing::Test {
 protected:
  /// `settings` are for --set.
  Outcome run(const std::string& pipeline, const std::string& sampler, const Words& settings = {}) {
    Words words{"run",     pipeline, "--output", "out",       "--overwrite",
                "--quiet", "--seed", "1",        "--workers", "1"};
    words.insert(words.end(), {"--set", "run.sampler=" + sampler});
    for (const std::string& setting : settings) words.insert(words.end(), {"--set", setting});
    return run_ergode(folder, words);
  }

  std::string awkward(const std::string& shape, const std::string& a = "{min = -10, max = 10, start = 1}",
                      const std::string& b = "{min = -10, max = 10, start = 1}") {
    return folder.write("awkward.toml",
                        "pipeline.modules = ['awkward_fixture']\nmodules.awkward_fixture.shape = '" + shape +
                            "'\n[parameters.x]\na = " + a + "\nb = " + b + "\n");
  }

  Json summary() const { return read_summary(folder / "out"); }
  double diagnostic(const std::string& key) const { return summary().number("/diagnostics/" + key); }

  /// Within four Monte Carlo errors at an ESS of 1,000, where the kurtosis is 3 or as given.
  void expect_moments(const std::string& name, double mean, double sd, double kurtosis = 3) const {
    EXPECT_NEAR(summary().number("/parameters/" + name + "/mean"), mean, 0.127 * sd) << name;
    EXPECT_NEAR(summary().number("/parameters/" + name + "/sd"), sd, 0.127 * sd * std::sqrt(kurtosis - 1) / 2)
        << name;
  }

  Scratch folder;
};

#define ASSERT_RUNS(...)                  \
  do {                                    \
    const Outcome ran = run(__VA_ARGS__); \
    ASSERT_EQ(ran.status, 0) << ran.err;  \
  } while (false)

class GradientSampler : public Fit, public testing::WithParamInterface<std::string> {};
INSTANTIATE_TEST_SUITE_P(Each, GradientSampler,
                         testing::Values("nuts", "hmc", "mala", "tempered_langevin", "malts"),
                         [](const auto& test) { return test.param; });

TEST_P(GradientSampler, FitsDesi) {
  ASSERT_RUNS(shipped("desi_bao"), GetParam());
  expect_moments("cosmological_parameters.omega_m", 0.2975, 0.0086);
  expect_moments("cosmological_parameters.rdh", 101.54, 0.73);
}

TEST_P(GradientSampler, SamplesPriorsThatPeakOnTheirWalls) {
  ASSERT_RUNS(awkward("flat", "{prior = 'exponential', scale = 1e-6}", "{min = 1e6, max = 3e6}"), GetParam());
  expect_moments("x.a", 1e-6, 1e-6, 9);
  expect_moments("x.b", 2e6, 1e6 / std::sqrt(3));
}

TEST_P(GradientSampler, FollowsAThinBadlyScaledRidge) {
  ASSERT_RUNS(awkward("ridge", "{min = -1, max = 3, start = 2}", "{min = -1e5, max = 2e4}"), GetParam());
  expect_moments("x.a", 0, 1e-3);
  expect_moments("x.b", 0, 1e3);
  EXPECT_LT(summary().number("/gradients"), 100000);
}

TEST_P(GradientSampler, GoesRoundPeakedAndFlatCircles) {
  const std::string circle = "{min = 0, max = 6.283185307179586, periodic = true, start = 1}";
  ASSERT_RUNS(awkward("angle", circle, circle), GetParam());
  auto columns = chain_columns(folder / "out");
  double cosine = 0;
  for (std::size_t row = 0; row < columns["x.a"].size(); ++row)
    cosine += columns["weight"][row] * std::cos(columns["x.a"][row]);
  cosine /= std::accumulate(columns["weight"].begin(), columns["weight"].end(), 0.0);
  EXPECT_NEAR(cosine, std::cyl_bessel_i(1, 2) / std::cyl_bessel_i(0, 2), 0.05);
  expect_moments("x.b", pi, pi / std::sqrt(3));
  EXPECT_LT(summary().number("/gradients"), 60000);
}

TEST_P(GradientSampler, TakesAModulesRejectionAsAWall) {
  ASSERT_RUNS(awkward("hole"), GetParam());
  expect_moments("x.a", std::sqrt(2 / pi), std::sqrt(1 - 2 / pi), 3.9);
  EXPECT_GT(diagnostic("zero_density"), 0);
  EXPECT_THAT(summary().text("/warnings"), testing::Not(Mentions("divergent")));
}

TEST_P(GradientSampler, CountsBadGradientsAndKeepsThemOut) {
  run(awkward("bad_gradient"), GetParam(), {"stop.draws=1000"});
  EXPECT_GT(diagnostic("nonfinite_gradients"), 0);
  EXPECT_THAT(summary().text("/warnings"), Mentions("gradient was not finite"));
  auto columns = chain_columns(folder / "out");
  EXPECT_THAT(columns["x.a"], testing::Each(testing::Le(2)));
  for (const auto& [name, values] : columns)
    EXPECT_TRUE(std::isfinite(std::accumulate(values.begin(), values.end(), 0.0))) << name;
}

TEST_P(GradientSampler, StartsFromEarlierStages) {
  ASSERT_RUNS(shipped("desi_bao"), "[optimize, fisher, " + GetParam() + "]");
  expect_moments("cosmological_parameters.omega_m", 0.2975, 0.0086);
}

TEST_F(Fit, NutsWarnsOfTheFunnel) {
  run(shipped("funnel"), "nuts", {"stop.draws=500"});
  EXPECT_THAT(summary().text("/warnings"), Mentions("E-BFMI", "eparameterise"));
  run(shipped("funnel"), "nuts", {"stop.draws=500", "samplers.nuts.target_acceptance=0.3"});
  EXPECT_EQ(summary().number("/converged"), 0);
  EXPECT_THAT(summary().text("/warnings"), Mentions("divergent", "target_acceptance"));
}

TEST_F(Fit, NutsLearnsEachMetric) {
  for (const std::string kind : {"auto", "low_rank", "dense"}) {
    ASSERT_RUNS(shipped("equicorrelated_normal"), "nuts", {"samplers.nuts.metric=" + kind});
    EXPECT_EQ(summary().text("/diagnostics/metric/kind"), kind == "auto" ? "low_rank" : kind);
    EXPECT_LT(diagnostic("tree_depth/mean"), 3.6);
    expect_moments("normal.x_0", 0, 1);
  }
  run(shipped("equicorrelated_normal"), "nuts",
      {"samplers.nuts.metric=diagonal", "samplers.nuts.max_depth=4", "stop.draws=100"});
  EXPECT_THAT(summary().text("/warnings"), Mentions("tree depth", "max_depth"));
}

TEST_F(Fit, LangevinVariantsStayExact) {
  const std::vector<std::pair<std::string, Words>> variants = {
      {"mala", {"cap_drift=false", "bounds=reject"}},
      {"mala", {"max_drift=0.2"}},
      {"tempered_langevin", {"heat=0.3"}},
      {"tempered_langevin", {"heat=0.5", "bounds=reject"}},
      {"malts", {"sigma=hessian"}},
      {"malts", {"sigma=prior", "cap_drift=false"}},
      {"malts", {"width=[0.2, 0.1]", "direction=raw"}},
      {"hmc", {"steps=3", "jitter=0.2"}}};
  for (auto [sampler, options] : variants) {
    SCOPED_TRACE(sampler + " " + options[0]);
    for (std::string& option : options) option = "samplers." + sampler + "." + option;
    options.insert(options.end(), {"parameters.normal.x.size=2", "modules.normal.mean=[1, 0.5]",
                                   "modules.normal.sd=[0.2, 0.1]"});
    ASSERT_RUNS(shipped("truncated_normal"), sampler, options);
    expect_moments("normal.x_0", 1 - 0.2 * std::sqrt(2 / pi), 0.2 * std::sqrt(1 - 2 / pi), 3.9);
    expect_moments("normal.x_1", 0.5, 0.1);
  }
}

TEST_F(Fit, RefusesOptionsThatWouldDoNothing) {
  const auto refusal = [&](const std::string& sampler, const std::string& one, const std::string& other) {
    const std::string table = "samplers." + sampler + ".";
    const Outcome outcome = run(shipped("desi_bao"), sampler, {table + one, table + other});
    EXPECT_EQ(outcome.status, 2);
    return outcome.err;
  };
  EXPECT_THAT(refusal("mala", "cap_drift=false", "max_drift=1"), Mentions("max_drift"));
  EXPECT_THAT(refusal("nuts", "step_size=0.5", "target_acceptance=0.9"), Mentions("target_acceptance"));
  EXPECT_THAT(refusal("nuts", "metric=dense", "warmup=0"), Mentions("cannot be learnt"));
  EXPECT_THAT(refusal("gambling_hmc", "step_spread=0", "skew=2"), Mentions("'skew' applies only"));
  EXPECT_THAT(refusal("malts", "sigma=prior", "width=1"), Mentions("width"));
  EXPECT_THAT(refusal("malts", "sigma=given", "k=1"), Mentions("covariance"));
}

TEST_F(Fit, OptimizeFindsThePeakByEveryMethod) {
  for (const std::string method : {"auto", "lbfgs", "bobyqa", "subplex", "nelder_mead"}) {
    SCOPED_TRACE(method);
    ASSERT_RUNS(awkward("two_peaks", "{min = -10, max = 10, start = -4}"), "optimize",
                {"samplers.optimize.method=" + method, "samplers.optimize.starts=8"});
    EXPECT_NEAR(summary().number("/best/parameters/x.a"), 3, 0.01);
    EXPECT_NEAR(summary().number("/best/loglike"), 3, 1e-4);
  }
}

TEST_F(Fit, OptimizeTellsPosteriorFromLikelihood) {
  const std::string pipeline = awkward("hole", "{prior = 'normal', mean = 3, sd = 1}", "{min = 1, max = 5}");
  ASSERT_RUNS(pipeline, "optimize");
  EXPECT_NEAR(summary().number("/best/parameters/x.a"), 1.5, 0.01);
  EXPECT_NEAR(summary().number("/best/parameters/x.b"), 1, 1e-4);
  ASSERT_RUNS(pipeline, "optimize", {"samplers.optimize.objective=likelihood"});
  EXPECT_NEAR(summary().number("/best/parameters/x.a"), 0, 0.01);
}

TEST_F(Fit, FisherResolvesAThinRidge) {
  ASSERT_RUNS(awkward("ridge", "{min = -1, max = 3, start = 0.01}", "{min = -1e5, max = 2e4}"), "fisher");
  const std::vector<double> covariance = summary().numbers("/diagnostics/covariance");
  const std::vector<double> matrix = summary().numbers("/diagnostics/matrix");
  EXPECT_NEAR(covariance[0], 1e-6, 1e-10);
  EXPECT_NEAR(covariance[1], 1, 1e-4);
  EXPECT_NEAR(covariance[3], 1e6, 100);
  EXPECT_NEAR(matrix[3], 100, 0.01);
  EXPECT_NEAR(diagnostic("laplace_log_evidence"), std::log(2 * pi * 1e-4 / (4 * 1.2e5)), 1e-3);
}

TEST_F(Fit, FisherClimbsFromASamplersBestDraw) {
  ASSERT_RUNS(shipped("banana"), "[nuts, fisher]", {"stop.draws=50"});
  EXPECT_NEAR(diagnostic("sd/0"), 10, 0.2);
}

TEST_F(Fit, FisherMeasuresALikelihoodThatIsWiderThanItsPrior) {
  const std::string narrow = "{prior = 'normal', mean = 0, sd = 0.1}";
  ASSERT_RUNS(awkward("bad_gradient", narrow, narrow), "fisher", {"samplers.fisher.objective=likelihood"});
  EXPECT_NEAR(diagnostic("sd/0"), 1, 1e-6);
}

TEST_F(Fit, HmcShortensTrajectoriesThatKeepHittingAWall) {
  ASSERT_RUNS(awkward("hole"), "hmc", {"samplers.hmc.steps=20", "stop.draws=1000"});
  EXPECT_GT(summary().number("/acceptance"), 0.7);
  EXPECT_NEAR(diagnostic("acceptance"), summary().number("/acceptance"), 0.03);
}

TEST_F(Fit, FisherSaysWhereANormalDoesNotFit) {
  ASSERT_RUNS(awkward("angle", "{min = 0.5, max = 3}"), "fisher");
  EXPECT_THAT(summary().text("/warnings"), Mentions("unconstrained", "bound of x.a"));
  run(awkward("angle", "{min = 0, max = 6, start = 3}"), "fisher", {"samplers.fisher.at=start"});
  EXPECT_THAT(summary().text("/warnings"), Mentions("not a peak"));
}

// With one binary predictor the estimates are the log-odds of the two groups, and Woolf's are their errors.
TEST_F(Fit, LogisticRegressionMatchesATwoByTwoTable) {
  std::string table = "dose,Y\n";
  for (const auto& [row, count] : {std::pair{"0,yes\n", 10}, {"0,no\n", 30}, {"1,1\n", 25}, {"1,0\n", 15}})
    for (int k = 0; k < count; ++k) table += row;
  const Words own = {"modules.logistic_regression.data=" + folder.write("trial.csv", table).string(),
                     "parameters.regression.beta.size=2", "samplers.fisher.objective=likelihood"};
  ASSERT_RUNS(shipped("logistic_regression"), "fisher", own);
  EXPECT_NEAR(summary().number("/best/parameters/regression.beta_0"), std::log(10.0 / 30), 1e-3);
  EXPECT_NEAR(summary().number("/best/parameters/regression.beta_1"), std::log(5.0), 1e-3);
  EXPECT_NEAR(diagnostic("sd/1"), std::sqrt(1.0 / 10 + 1.0 / 30 + 1.0 / 25 + 1.0 / 15), 1e-3);

  EXPECT_THAT(run(shipped("logistic_regression"), "nuts", {own[0]}).err,
              Mentions("intercept, dose", "exactly 2"));
  folder.write("trial.csv", table + "1,2\n");
  EXPECT_THAT(run(shipped("logistic_regression"), "nuts", own).err, Mentions("trial.csv:82", "'2'"));
}

class Disease : public Fit {
 protected:
  /// One year on a row of three areas.
  Outcome evaluate(const std::string& neighbours, const std::string& counts) {
    const std::string areas = "area,infected\nwest,1\nmiddle,0\neast,1\n";
    return run(shipped("wasting_disease"), "fisher",
               {"modules.wasting_disease.areas=" + folder.write("a.csv", areas).string(),
                "modules.wasting_disease.neighbours=" +
                    folder.write("n.csv", "area,neighbour\n" + neighbours).string(),
                "modules.binomial_counts.data=" +
                    folder.write("c.csv", "area,year,tested,positive\n" + counts).string(),
                "parameters.disease.start={min = 0, max = 0.2, size = 2, start = [0.1, 0.05]}",
                "samplers.fisher.at=start"});
  }
};

TEST_F(Disease, MatchesAYearWorkedByHand) {
  evaluate("west,middle\nMiddle,west\neast,middle\n", "west,1,10,2\nmiddle,1,20,1\n");
  const double west = 0.15 * (0.15 - 0.1) * 0.1 * 0.9 + 0.99 * 0.1, middle = 0.01 * (0.1 + 0.05);
  EXPECT_NEAR(summary().number("/best/loglike"),
              std::log(45 * west * west * std::pow(1 - west, 8) * 20 * middle * std::pow(1 - middle, 19)),
              1e-10);
}

TEST_F(Disease, NamesTheLineOfABadTable) {
  EXPECT_THAT(evaluate("west,north\n", "west,1,10,2\n").err, Mentions("n.csv:2", "north"));
  EXPECT_THAT(evaluate("west,east\n", "west,1,10,11\n").err, Mentions("c.csv:2", "more animals"));
  EXPECT_THAT(evaluate("west,east\n", "west,1,9,1\nwest,1990,9,1\n").err, Mentions("c.csv:3", "0 to 27"));
}

TEST_F(Fit, EveryTargetPassesTheGradientCheck) {
  for (const char* name :
       {"wasting_disease", "logistic_regression", "funnel", "truncated_normal", "equicorrelated_normal"}) {
    const Outcome outcome = run_ergode(folder, {"check", shipped(name)});
    EXPECT_EQ(outcome.status, 0) << name << outcome.out << outcome.err;
  }
}

}  // namespace
