// The random-walk samplers and their targets, through the program.
#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "harness/program.hpp"
#include "harness/run_results.hpp"

namespace ergode::test {
namespace {

using testing::HasSubstr;
using Words = std::vector<std::string>;

class Walks : public testing::Test {
 protected:
  /// `pipeline` is a shipped one's name, or the text of a file.
  Outcome attempt(const std::string& pipeline, const std::string& sampler, const Words& settings = {}) {
    const auto file = pipeline.find('=') == std::string::npos
                          ? source_folder() / "pipelines" / (pipeline + ".toml")
                          : folder.write("pipeline.toml", pipeline);
    Words arguments{"run",     file,     "--output", "out",       "--overwrite",
                    "--quiet", "--seed", "1",        "--workers", "1"};
    if (!sampler.empty()) arguments.insert(arguments.end(), {"--sampler", sampler});
    for (const std::string& setting : settings) arguments.insert(arguments.end(), {"--set", setting});
    return run_ergode(folder, arguments);
  }
  Json run(const std::string& pipeline, const std::string& sampler, const Words& settings = {}) {
    const Outcome outcome = attempt(pipeline, sampler, settings);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return read_summary(folder / "out");
  }
  auto columns(const std::string& stem = "chain") const { return chain_columns(folder / "out", stem); }

  Scratch folder;
};

const std::string plane = R"(
pipeline.modules = ["normal"]
parameters.p.a = { min = -50, max = 50, start = 1 }
parameters.p.b = { min = -50, max = 50, start = 1 }
modules.normal = { keys = ["p.a", "p.b"], sd = [1, 3] }
)";

TEST_F(Walks, TemperingWeighsAllTwentyModes) {
  const Json summary = run("twenty_modes", "");
  auto chain = columns();
  std::vector<double> weights(20);
  double total = 0;
  for (std::size_t row = 0; row < chain["weight"].size(); ++row) {
    weights.at(std::lround(chain["twenty_modes.mode"][row]) - 1) += chain["weight"][row];
    total += chain["weight"][row];
  }
  for (const double weight : weights) EXPECT_NEAR(weight / total, 0.05, 0.015);
  EXPECT_GE(summary.number("/parameters/point.x/ess_bulk"), 10000);
  EXPECT_NEAR(summary.number("/diagnostics/swap_rates/0"), 0.234, 0.05);
  EXPECT_EQ(summary.text("/warnings"), "[]");
}

TEST_F(Walks, TemperingWarnsOfFewRoundTripsAndOfAColdLadder) {
  EXPECT_THAT(run("twenty_modes", "", {"stop.draws=200"}).text("/warnings"), HasSubstr("round trips"));
  EXPECT_THAT(run(plane, "tempering", {"samplers.tempering.levels=2"}).text("/warnings"),
              HasSubstr("the hottest level spans only"));
}

TEST_F(Walks, TemperingSavesHotLevelsAsWideAsTheirTemperatures) {
  const Json summary = run(plane, "tempering",
                           {"samplers.tempering.levels=2", "samplers.tempering.save_levels=true",
                            "samplers.tempering.max_temperature=4", "stop.draws=10000"});
  const double temperature = 1 / summary.number("/diagnostics/inverse_temperatures/1");
  EXPECT_THAT(temperature, testing::AllOf(testing::Gt(3), testing::Le(4)));
  auto hot = columns("samples_level2");
  double squares = 0, total = 0;
  for (std::size_t row = 0; row < hot["weight"].size(); ++row) {
    squares += hot["weight"][row] * std::pow(hot["p.a"][row], 2);
    total += hot["weight"][row];
  }
  EXPECT_EQ(total, 40000);
  EXPECT_NEAR(squares / total, temperature, 0.3);
  EXPECT_EQ(chain_bytes(folder / "out").size(), 4U);
}

TEST_F(Walks, RsapCrossesBetweenModesWhereMetropolisStaysInOne) {
  const auto crossings = [&] {
    const std::vector<double> path = columns("warmup")["point.theta"];
    int count = 0;
    for (std::size_t row = 1; row < path.size(); ++row)
      count += path[row] * path[row - 1] < 0 && std::abs(std::abs(path[row - 1]) - 0.333) < 0.17;
    return count;
  };
  const Words start_in_a_mode{"run.chains=1", "parameters.point.theta.start=0.333",
                              "samplers.metropolis.width=0.1", "samplers.metropolis.adaptation='none'",
                              "samplers.metropolis.warmup=3000"};
  EXPECT_THAT(run("bimodal", "rsap", start_in_a_mode).text("/warnings"), HasSubstr("leave out another mode"));
  EXPECT_GT(crossings(), 10);
  run("bimodal", "metropolis", start_in_a_mode);
  EXPECT_EQ(crossings(), 0);
}

TEST_F(Walks, RsapHandsABurntInStartToTheNextStage) {
  for (Words settings : {Words{}, Words{"samplers.rsap.width=0.5"}}) {
    settings.push_back("stop.max_evaluations=40000");
    const Json summary = run("ackley", "", settings);
    EXPECT_LT(summary.number("/parameters/point.theta_0/sd"), 0.01);
    EXPECT_NEAR(summary.number("/parameters/point.theta_0/mean"), 0, 0.001);
    EXPECT_EQ(summary.text("/warnings"), "[]");
  }
}

TEST_F(Walks, FastParametersAreOversampledWithoutTheSlowModule) {
  const Json summary = run(R"(
    pipeline.modules = ["slow", "normal"]
    parameters.p.before = { min = -50, max = 50 }
    parameters.p.slow = { min = -50, max = 50 }
    parameters.p.after = { min = -50, max = 50 }
    modules.slow = { library = "slow_copy", key = "p.slow", count_file = "calls" }
    modules.normal = { keys = ["p.before", "slow.copy", "p.after"], sd = [1, 2, 3] }
    run.chains = 1
    stop.draws = 2000)",
                           "metropolis");
  // One slow call a step at the most, those for the start and the timings included.
  const double steps = 2000 + summary.number("/diagnostics/warmup_steps");
  EXPECT_LT(std::stod(folder.read("calls")), steps);
  EXPECT_GT(summary.number("/evaluations"), 4 * steps);
  EXPECT_NEAR(summary.number("/parameters/p.slow/sd"), 2, 0.3);
  EXPECT_NEAR(summary.number("/parameters/p.after/sd"), 3, 0.25);
  EXPECT_THAT(folder.read("out/pipeline.toml"), testing::ContainsRegex("oversample = \\[ ?[248], 1, [248]"));
}

TEST_F(Walks, FastMovesWarnUnlessTheyAreMade) {
  const auto warnings = [&](const std::string& oversample) {
    return run(plane + "samplers.metropolis = { fast_moves = 6, oversample = " + oversample + " }",
               "metropolis")
        .text("/warnings");
  };
  EXPECT_THAT(warnings("1"), HasSubstr("'fast_moves' has no effect"));
  EXPECT_EQ(warnings("[1, 6]"), "[]");  // as in a resolved pipeline
}

TEST_F(Walks, NoiseOnATestFunctionWidensDeltaAsTheClosedFormSays) {
  // Averaged over the noise, the likelihood is that of delta^2 + noise^2 = 0.1^2.
  double mass = 0, squares = 0;
  for (double x = -1; x < 1; x += 1e-3) {
    const double density = std::exp(-0.5 * std::pow((1 - std::exp(-x * x / 0.18)) / 0.1, 2));
    mass += density;
    squares += density * x * x;
  }
  const Json summary = run(R"(
    pipeline.modules = ["test_function"]
    parameters.p.x = { min = -1, max = 1, start = 0.8 }
    modules.test_function = { function = "gaussian_well", keys = ["p.x"], delta = 0.06, noise = 0.08 }
    stop.ess = 10000)",
                           "metropolis");
  EXPECT_NEAR(summary.number("/parameters/p.x/sd") / std::sqrt(squares / mass), 1, 0.025);
}

TEST_F(Walks, TargetsHaveThePublishedValues) {
  const auto loglike_at = [&](const std::string& module, const Words& point) {
    std::string names, values;
    for (std::size_t i = 0; i < point.size(); ++i) {
      names += " x_" + std::to_string(i);
      values += " " + point[i];
    }
    folder.write("point.txt", names + "\n" + values + "\n");
    run("pipeline.modules = ['m']\nparameters.p.x = { min = -20, max = 20, size = " +
            std::to_string(point.size()) +
            " }\nparameters.p.two = 2.0\nsamplers.list.file = 'point.txt'\nmodules.m = { keys = ['p.x'], " +
            module + " }",
        "list");
    return columns()["loglike"].at(0);
  };
  const auto f_at = [&](const std::string& function, const Words& point) {
    return std::sqrt(
        -2 * loglike_at("library = 'test_function', delta = 1, function = '" + function + "'", point));
  };
  using std::numbers::e;
  EXPECT_NEAR(f_at("gaussian_well", {"0.3"}), 0.393469, 1e-6);
  EXPECT_NEAR(f_at("bimodal", {"-0.333"}), 0, 1e-12);
  EXPECT_NEAR(f_at("bimodal", {"0.483"}), 0.196735, 1e-6);
  EXPECT_NEAR(f_at("ackley_1d", {"0.5"}), 1.903252 + 4 * (e - 1 / e), 1e-6);
  EXPECT_NEAR(f_at("ackley", {"1", "1"}), 3.625385, 1e-6);
  EXPECT_NEAR(f_at("rosenbrock", {"-1.2", "1"}), 24.2, 1e-9);
  EXPECT_NEAR(
      loglike_at("library = 'test_function', function = 'rosenbrock', delta_key = 'p.two'", {"0", "0"}),
      -0.125 - std::log(2), 1e-12);
  EXPECT_NEAR(loglike_at("library = 'banana'", {"10", "1", "2"}), -3, 1e-12);
  EXPECT_NEAR(loglike_at("library = 'twenty_modes'", {"8.51", "1.68"}),
              -0.5 - std::log(0.4 * std::numbers::pi), 1e-9);
}

TEST_F(Walks, ACovarianceFileIsTheProposalWithoutAdaptation) {
  // In units of the posterior's widths this is a round proposal of width s = 2, accepted at a rate of
  // 1 - s / sqrt(s^2 + 4).
  folder.write("proposal.txt", "4 0\n0 36\n");
  const Json summary =
      run(plane + "samplers.metropolis = { adaptation = 'none', covariance = 'proposal.txt', thin = 4 }",
          "metropolis", {"stop.draws=3000"});
  EXPECT_NEAR(summary.number("/diagnostics/acceptance"), 1 - 1 / std::sqrt(2), 0.01);
  EXPECT_GT(summary.number("/evaluations"), 4 * 4 * 3000);
}

TEST_F(Walks, EnsembleWritesAFileForEachWalkerAndStartsWhereItIsTold) {
  folder.write("starts.txt", "p.b p.a\n9 9\n31 1\n32 4\n33 2\n34 5\n35 3\n");
  const std::string pipeline =
      plane + "samplers.ensemble = { walkers = 5, warmup = 0, start_points = 'starts.txt' }";
  run(pipeline, "ensemble", {"stop.draws=1"});
  EXPECT_EQ(chain_bytes(folder / "out").size(), 5U);
  EXPECT_THAT(columns()["p.b"], testing::Each(testing::Gt(25)));

  folder.write("starts.txt", "1 1\n2 2\n3 3\n4 4\n5 5\n");
  EXPECT_THAT(attempt(pipeline, "ensemble").err, HasSubstr("lie in a plane"));
}

TEST_F(Walks, OptionsThatCannotApplyAreRefused) {
  const std::vector<Words> cases{
      {"metropolis", "target_acceptance = 1.5", "(0, 1)"},
      {"metropolis", "adaptation = 'am', target_acceptance = 0.3", "applies only to asm"},
      {"metropolis", "adaptation = 'ap', adapt_after_warmup = true", "would bias"},
      {"metropolis", "degrees_of_freedom = 4", "student"},
      {"metropolis", "warmup = 0, gain_exponent = 0.8", "while the walk adapts"},
      {"metropolis", "oversample = [1, 4], fast_moves = 6", "disagree"},
      {"tempering", "levels = 1, max_temperature = 9", "two or more"},
      {"tempering", "levels = 1, save_levels = true", "two or more"},
      {"rsap", "wide_limit = 0.5", ">= 1"},
      {"tempering", "levels = 0", "96"},
      {"tempering", "max_temperature = 9", "needs 'levels'"},
      {"ensemble", "move = 'differential', stretch = 3", "'stretch' applies only"}};
  for (const Words& bad : cases) {
    const Outcome outcome = attempt(plane + "samplers." + bad[0] + " = { " + bad[1] + " }", bad[0]);
    EXPECT_EQ(outcome.status, 2) << bad[1];
    EXPECT_THAT(outcome.err, testing::AllOf(HasSubstr("pipeline.toml:6"), HasSubstr(bad[2])));
  }
  EXPECT_THAT(attempt("banana", "ensemble", {"samplers.ensemble.walkers=10"}).err, HasSubstr("at least 16"));
}

}  // namespace
}  // namespace ergode::test
