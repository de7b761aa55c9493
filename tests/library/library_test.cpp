// Ergode inside another program: this one.
#include <unistd.h>

#include <cmath>
#include <csignal>
#include <ergode/ergode.hpp>
#include <numbers>
#include <numeric>
#include <thread>

#include "harness/errors.hpp"
#include "harness/program.hpp"
#include "harness/run_results.hpp"

namespace ergode::test {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::ThrowsMessage;

/// a is normal (1, 0.5). The likelihood of b is a unit normal at 2, and so is its prior, at 0.
double loglike(std::span<const double> x) { return -2 * std::pow(x[0] - 1, 2) - std::pow(x[1] - 2, 2) / 2; }
const std::vector<Parameter> parameters{{"a", Distribution::uniform(-5, 5)},
                                        {"other.B", Distribution::normal(0, 1)}};

/// Within four standard errors at an ESS of 1,000, by the draws themselves.
void expect_known_posterior(const Result& result) {
  ASSERT_TRUE(result.converged) << result.text;
  const Draws& draws = result.draws;
  ASSERT_THAT(draws.names, ElementsAre("params.a", "other.b"));
  const double total = std::accumulate(draws.weights.begin(), draws.weights.end(), 0.0);
  for (const auto& [column, sd] : {std::pair(0, 0.5), std::pair(1, std::sqrt(0.5))}) {
    double mean = 0;
    for (std::size_t i = 0; i < draws.size(); ++i) mean += draws.weights[i] * draws.row(i)[column] / total;
    EXPECT_NEAR(mean, 1, 4 * sd / std::sqrt(1000));
    EXPECT_NEAR(result.estimates.at(column).mean, mean, 1e-9);
    EXPECT_NEAR(result.estimates.at(column).sd, sd, 4 * sd / std::sqrt(1000));
  }
  EXPECT_EQ(draws.log_likelihoods.back(), loglike(draws.row(draws.size() - 1)));
}

class Library : public testing::Test {
 protected:
  Library() { fs::current_path(folder.path()); }
  ~Library() override { fs::current_path(before); }

  fs::path before = fs::current_path();
  Scratch folder;
  fs::path desi = source_folder() / "pipelines/desi_bao.toml";
};

TEST_F(Library, SamplesAFunctionTwiceAndLeavesTheProcessAsItWas) {
  ::unsetenv("OMP_NUM_THREADS");
  const auto own_handler = [](int) {};
  const auto old_handler = std::signal(SIGINT, own_handler);
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  const Result first = sample(loglike, parameters, {.seed = 1}),
               second = sample(loglike, parameters, {.seed = 1});
  EXPECT_EQ(testing::internal::GetCapturedStderr() + testing::internal::GetCapturedStdout(), "");
  EXPECT_EQ(std::signal(SIGINT, old_handler), +own_handler);
  EXPECT_EQ(std::getenv("OMP_NUM_THREADS"), nullptr);
  EXPECT_TRUE(fs::is_empty(folder.path()));
  EXPECT_TRUE(first.folder.empty());
  expect_known_posterior(first);
  EXPECT_EQ(first.draws.values, second.draws.values);
}

TEST_F(Library, GivesTheEvidenceOfWeightedDraws) {
  const Result result = sample(loglike, parameters, {.sampler = "nested", .seed = 1});
  expect_known_posterior(result);
  const double truth = std::log(std::sqrt(std::numbers::pi / 2) / 10) + std::log(std::exp(-1) / std::sqrt(2));
  ASSERT_TRUE(result.log_evidence);
  EXPECT_NEAR(result.log_evidence->value, truth, 4 * result.log_evidence->error);
  EXPECT_LT(result.log_evidence->error, 0.2);
}

TEST_F(Library, UsesAGradientAndChecksIt) {
  const auto gradient = [](double sign) {
    return [sign](std::span<const double> x, std::span<double> slope) {
      slope[0] = -4 * (x[0] - 1);
      slope[1] = sign * (2 - x[1]);
    };
  };
  const Result result = sample(loglike, parameters, {.sampler = "optimize,auto", .seed = 1}, gradient(1));
  EXPECT_THAT(result.text, Mentions("optimize, then nuts"));
  expect_known_posterior(result);
  EXPECT_THAT([&] { sample(loglike, parameters, {.seed = 1}, gradient(-1)); },
              ThrowsMessage<InputError>(Mentions("other.b", "wrong")));
}

TEST_F(Library, GivesTheCommandsChainsWithAFolderOrWithout) {
  for (const std::string sampler : {"nuts", "nested"}) {
    ASSERT_EQ(run_ergode(folder, {"run", desi, "--sampler", sampler, "-o", "command", "--overwrite"}).status,
              0);
    const Result on_disk = run(desi, {.sampler = sampler, .output = "library", .overwrite = true});
    const Result in_memory = run(desi, {.sampler = sampler, .in_memory = true});
    EXPECT_EQ(chain_bytes(folder / "library"), chain_bytes(folder / "command"));
    EXPECT_TRUE(fs::equivalent(on_disk.folder, folder / "library"));
    EXPECT_FALSE(fs::exists(folder / "output"));
    EXPECT_EQ(in_memory.draws.weights, chain_columns(folder / "command")["weight"]);
    EXPECT_EQ(in_memory.draws.values, on_disk.draws.values);
    EXPECT_EQ(load(folder / "command").draws.values, on_disk.draws.values);
    EXPECT_NEAR(in_memory.estimates.at(0).mean, 0.2975, 0.002);  // DESI's own figure
  }
}

TEST_F(Library, FindsItsWorkerProcesses) {
  const RunOptions options{
      .workers = 2, .settings = {"stop.draws=100", "run.parallel=processes"}, .in_memory = true};
  EXPECT_EQ(run(desi, options).draws.values,
            run(desi, {.settings = {"stop.draws=100"}, .in_memory = true}).draws.values);
  RunOptions astray = options;
  astray.process.worker_command = {folder / "absent"};
  EXPECT_THAT([&] { run(desi, astray); }, ThrowsMessage<RunError>(Mentions("worker", "absent")));
}

TEST_F(Library, RunsAtOnceKeepTheirOwnSinksAndCancellations) {
  Cancellation cancellation;
  std::string endless_notes, notes;
  Result endless;
  std::thread other([&] {
    endless = sample(loglike, parameters,
                     {.seed = 7,
                      .settings = {"stop.ess=1e12"},
                      .keep_draws = false,
                      .sinks = {.note = [&](const std::string& text) { endless_notes += text; }},
                      .cancellation = &cancellation});
  });
  const Result result = sample(
      loglike, parameters, {.seed = 1, .sinks = {.note = [&](const std::string& text) { notes += text; }}});
  cancellation.request();
  other.join();
  expect_known_posterior(result);
  EXPECT_TRUE(endless.cancelled);
  EXPECT_FALSE(endless.satisfied);
  EXPECT_THAT(notes, testing::AllOf(Mentions("seed 1"), testing::Not(Mentions("seed 7"))));
  EXPECT_THAT(endless_notes, testing::AllOf(Mentions("seed 7"), testing::Not(Mentions("seed 1"))));
  expect_known_posterior(sample(loglike, parameters, {.seed = 2}));
}

TEST_F(Library, TheSinksHearTheDrawsThatCountAndThoseThatDoNot) {
  std::vector<std::vector<double>> heard(4);
  std::vector<std::string> names;
  std::uint64_t discarded = 0;
  RunOptions options{
      .sampler = "metropolis", .seed = 1, .workers = 2, .settings = {"samplers.metropolis.warmup=0"}};
  options.sinks.names = [&](const std::vector<std::string>& given) { names = given; };
  options.sinks.draw = [&](const Draw& draw) { heard.at(draw.chain).push_back(draw.values[0]); };
  options.sinks.discard = [&](std::uint64_t count) {
    discarded += count;
    for (auto& chain : heard)
      chain.erase(chain.begin(), chain.begin() + std::min<std::ptrdiff_t>(count, std::ssize(chain)));
  };
  const auto narrow = [](std::span<const double> x) { return -50 * std::pow(x[0] - 3, 2); };
  const Result result = sample(narrow, {{"x", Distribution::uniform(-10, 10), -9}}, options);
  std::vector<std::vector<double>> kept(4);
  for (std::size_t i = 0; i < result.draws.size(); ++i) {
    std::vector<double>& chain = kept.at(result.draws.chains[i]);
    chain.insert(chain.end(), static_cast<std::size_t>(result.draws.weights[i]), result.draws.row(i)[0]);
  }
  EXPECT_GT(discarded, 0U);
  EXPECT_EQ(heard, kept);
  EXPECT_THAT(names, ElementsAre("params.x"));
  EXPECT_NEAR(result.estimates.at(0).sd, 0.1, 0.01);
}

TEST_F(Library, ProgressCanCancelARunAndItsDrawsAreKept) {
  Cancellation cancellation;
  RunOptions options{
      .sampler = "metropolis", .seed = 1, .settings = {"stop.ess=1e12"}, .cancellation = &cancellation};
  std::string line;
  options.sinks.progress = [&](const RunProgress& progress) {
    if (progress.phase != "sampling" || progress.evaluations < 10'000) return;
    line = progress.text;
    cancellation.request();
  };
  const Result result = sample(loglike, parameters, options);
  EXPECT_TRUE(result.cancelled);
  EXPECT_THAT(line, Mentions("metropolis, sampling"));
  EXPECT_THAT(result.text, Mentions("NOT CONVERGED", "cancelled"));
  EXPECT_GT(result.draws.size(), 500U);
}

TEST_F(Library, ProgressIsHeardDuringTheFirstCall) {
  std::atomic<bool> heard = false;
  const auto waiting = [&](std::span<const double> x) {
    heard.wait(false);
    return loglike(x);
  };
  std::string first_phase;
  RunOptions options{.seed = 1, .settings = {"stop.draws=10"}};
  options.sinks.progress = [&](const RunProgress& progress) {
    if (!heard.exchange(true)) first_phase = progress.phase;
    heard.notify_all();
  };
  options.sampler = "metropolis";
  sample(waiting, parameters, options);
  EXPECT_EQ(first_phase, "starting");
}

TEST_F(Library, AnExceptionFromASinkEndsTheRunAndComesOut) {
  RunOptions options{.seed = 1, .settings = {"stop.ess=1e12"}};
  options.sinks.draw = [](const Draw&) { throw std::domain_error("enough"); };
  EXPECT_THROW(sample(loglike, parameters, options), std::domain_error);
}

TEST_F(Library, AnExceptionFromTheFunctionCostsThePointAndIsReported) {
  const auto fragile = [](std::span<const double> x) {
    if (x[0] > 1.5) throw std::runtime_error("no solution");
    return loglike(x);
  };
  std::string warnings;
  const Result result =
      sample(fragile, parameters,
             {.seed = 1, .sinks = {.warning = [&](const std::string& text) { warnings += text; }}});
  EXPECT_THAT(warnings, Mentions("no solution"));
  EXPECT_THAT(result.warnings, testing::Contains(Mentions("cut from the posterior", "no solution")));
  for (std::size_t i = 0; i < result.draws.size(); ++i) ASSERT_LE(result.draws.row(i)[0], 1.5);
}

TEST_F(Library, ResumesAFunctionUnlessItHasChanged) {
  const RunOptions resuming{.sampler = "metropolis", .seed = 1, .output = "parts", .resume = true};
  RunOptions short_run = resuming;
  short_run.settings = {"stop.max_evaluations=3000"};
  EXPECT_FALSE(sample(loglike, parameters, short_run).satisfied);
  const auto bytes = chain_bytes(folder / "parts");
  const auto changed = [](std::span<const double> x) { return loglike(x) + 1e-3 * x[0]; };
  EXPECT_THAT([&] { sample(changed, parameters, resuming); },
              ThrowsMessage<InputError>(Mentions("the function has changed")));
  EXPECT_EQ(chain_bytes(folder / "parts"), bytes);
  EXPECT_EQ(sample(loglike, parameters, resuming).draws.values,
            sample(loglike, parameters, {.sampler = "metropolis", .seed = 1}).draws.values);
  EXPECT_THAT(run_ergode(folder, {"run", "parts/pipeline.toml", "-o", "again"}).err,
              Mentions("only that program can run it"));
}

TEST_F(Library, SaysThatWarmupIsNotKeptInMemory) {
  EXPECT_THAT(sample(loglike, parameters, {.seed = 1, .settings = {"run.keep_warmup=true"}}).warnings,
              ElementsAre(Mentions("run.keep_warmup has no effect")));
}

TEST_F(Library, WarnsOfAWidthRuleBesideFixedDrawsUnlessItAcceptsHeavyTails) {
  const auto warnings = [](const std::string& rule) {
    return sample(loglike, parameters, {.seed = 1, .settings = {"stop.draws=100", rule}}).warnings;
  };
  const auto says_so = testing::Contains(Mentions("stop.sd_error has no effect"));
  EXPECT_THAT(warnings("stop.sd_error=0.01"), says_so);
  EXPECT_THAT(warnings("stop.sd_error=inf"), testing::Not(says_so));
}

TEST_F(Library, NamesTheCauseOfBadInput) {
  const auto expect_refusal = [](const std::vector<Parameter>& listed, const RunOptions& options,
                                 const std::string& cause) {
    EXPECT_THAT([&] { sample(loglike, listed, options); }, ThrowsMessage<InputError>(Mentions(cause)));
  };
  expect_refusal({}, {}, "no parameters");
  expect_refusal({parameters[0], {"A", Distribution::normal(0, 1)}}, {}, "another parameter has this name");
  expect_refusal({parameters[0], {"b", {"normal", {{"mean", 0}, {"sigma", 1}}}}}, {}, "parameter 'b'");
  expect_refusal(parameters, {.sampler = "metroplis"}, "'metropolis'");
  expect_refusal(parameters, {.settings = {"stop.es=10"}}, "'ess'");
  expect_refusal(parameters, {.settings = {"run.parallel=processes"}}, "not in worker processes");
  expect_refusal(parameters, {.resume = true}, "no output folder");
  expect_refusal(parameters, {.process = {.use_mpi = true}}, "end_process");
  EXPECT_TRUE(fs::is_empty(folder.path()));
}

}  // namespace
}  // namespace ergode::test
