#include "store/draw_store.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <boost/random/normal_distribution.hpp>
#include <charconv>
#include <cmath>
#include <cstring>
#include <random>

#include "harness/errors.hpp"
#include "harness/folders.hpp"
#include "harness/run_results.hpp"
#include "report/summary_text.hpp"
#include "store/row_text.hpp"
#include "store/run_statistics.hpp"
#include "store/summary_json.hpp"
#include "support/files.hpp"

namespace ergode::test {
namespace {

using namespace core;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::IsEmpty;

const Columns one_parameter{.sampled = {{"a.x"}}};

void record(DrawStream& stream, double x, bool warming_up = false, double log_weight = 0) {
  const double point[] = {x, -1, -x * x / 2};
  stream.record(point, log_weight, nullptr, warming_up);
}

/// A stationary chain of unit variance. Each step keeps its place with probability `stay`, and otherwise is
/// autoregressive with coefficient `memory`.
struct TestChain {
  double next() {
    if (static_cast<double>(random() >> 11) * 0x1p-53 >= stay)
      x = memory * x + std::sqrt(1 - memory * memory) * boost::random::normal_distribution<>()(random);
    return x;
  }
  double draws_per_effective() const {
    const double correlation = stay + (1 - stay) * memory;
    return (1 + correlation) / (1 - correlation);
  }

  std::mt19937_64 random;
  double memory = 0.5, stay = 0.5, x = 0.1;
};

struct FourChains {
  explicit FourChains(const Scratch& folder, DrawSettings settings = {}, double memory = 0.5)
      : store(folder.path(), one_parameter, settings) {
    for (unsigned c = 0; c < 4; ++c) {
      streams.push_back(&store.add_chain());
      chains.push_back({std::mt19937_64(c + 1), memory});
    }
  }
  void advance(int steps, bool warming_up = false) {
    for (std::size_t c = 0; c < 4; ++c)
      for (int i = 0; i < steps; ++i) record(*streams[c], chains[c].next(), warming_up);
  }
  Summary finish() {
    Summary summary;
    store.finish();
    store.summarise(summary);
    return summary;
  }

  DrawStore store;
  std::vector<DrawStream*> streams;
  std::vector<TestChain> chains;
};

TEST(DrawStore, MergesRepeatsAndWritesGetDistsFiles) {
  const Scratch folder;
  DrawStore store(folder.path(), {{{"a.x", "\\alpha", 0, 6.5, true}}, {{"b.y"}}, {"size"}},
                  {.keep_warmup = true});
  DrawStream& chain = store.add_chain();
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
  const double first[] = {1, unknown, -1, -2}, second[] = {0.1, 3, -1, -0.5}, one = 1, two = 2;
  EXPECT_TRUE(chain.record(first, 0, &one, true));
  EXPECT_FALSE(chain.record(first, 0, &one, false));
  EXPECT_FALSE(chain.record(first, 0, &two, false));
  EXPECT_TRUE(chain.record(second, 0, nullptr, false));
  store.finish();
  const std::string header = "# weight minuslogpost a.x b.y logprior loglike size\n";
  EXPECT_EQ(folder.read("warmup_1.txt"), header + "1 3 1 nan -1 -2 1\n");
  EXPECT_EQ(folder.read("chain_1.txt"), header + "2 3 1 nan -1 -2 1.5\n1 1.5 0.1 3 -1 -0.5 nan\n");
  EXPECT_EQ(folder.read("chain.paramnames"),
            "a.x\t\\alpha\nb.y*\nlogprior*\t\\ln\\pi\nloglike*\t\\ln L\nsize*\n");
  EXPECT_EQ(folder.read("chain.ranges"), "a.x 0 6.5 periodic\nb.y N N\n");
  EXPECT_EQ(store.draws(), 3U);
}

TEST(DrawStore, NumbersReadBackExactly) {
  const Scratch folder;
  DrawStore store(folder.path(), one_parameter, {});
  DrawStream& chain = store.add_chain();
  std::vector<double> values{5e-324, 1.7976931348623157e308, 0.1, 1e15, 1e16, 1e22, 1e-4, 1e-5, 100, -1.5, 0};
  std::mt19937_64 random(1);
  while (values.size() < 30'000) {
    const double any = std::bit_cast<double>(random());
    if (std::isfinite(any)) values.push_back(any);
    values.push_back(std::ldexp(static_cast<double>(random() >> 11), static_cast<int>(random() % 90) - 80));
    values.push_back(-static_cast<double>(random() % 1'000'000) / std::pow(10, random() % 12));
  }
  for (const double value : values) record(chain, value);
  store.finish();
  EXPECT_EQ(chain_columns(folder.path())["a.x"], values);
}

TEST(RowText, IsTheShortestThatReadsBack) {
  std::mt19937_64 random(2);
  for (int trial = 0; trial < 300'000; ++trial) {
    // Few bits make ties between two decimals, and few digits make trailing zeros.
    const auto bits = static_cast<double>(random() >> (11 + trial % 50));
    double value = std::ldexp(bits, static_cast<int>(random() % 64) - 14 - std::ilogb(bits + 1));
    if (trial % 3 == 0) value = static_cast<double>(random() % 100'000) / std::pow(10, random() % 9);
    if (trial % 7 == 0) value = std::nextafter(value, trial % 2 ? 0 : INFINITY);
    if (value < 1e-4 || value >= 1e15) continue;
    char ours[number_room], standard[number_room];
    ASSERT_EQ(std::string(ours, write_number(ours, value)),
              std::string(standard,
                          std::to_chars(standard, std::end(standard), value, std::chars_format::fixed).ptr));
  }
}

TEST(DrawStore, StatisticsMatchAChainWhoseAnswersAreKnown) {
  const Scratch folder;
  FourChains run(folder);
  run.advance(25'000);
  const Summary summary = run.finish();
  const ParameterSummary& x = summary.parameters.at(0);
  const double ess = 1e5 / run.chains[0].draws_per_effective();
  EXPECT_EQ(summary.thinning, 1U);
  EXPECT_NEAR(summary.acceptance, 0.5, 0.01);
  EXPECT_NEAR(x.ess_bulk / ess, 1, 0.1);
  EXPECT_NEAR(x.mcse * std::sqrt(ess), 1, 0.05);
  EXPECT_NEAR(x.mean, 0, 4 * x.mcse);
  EXPECT_NEAR(x.sd, 1, 0.03);
  EXPECT_NEAR(x.quantiles.back(), 1.96, 0.08);
  EXPECT_NEAR(x.rhat, 1, 0.002);
  EXPECT_THAT(run.store.covariance(), ElementsAre(DoubleNear(x.sd * x.sd, 1e-12)));
  EXPECT_THAT(run.store.troubled_chains(), IsEmpty());
  EXPECT_TRUE(run.store.check(0.8 * ess, 1.01).met);
  EXPECT_FALSE(run.store.check(1.2 * ess, 1.01).met);
  EXPECT_EQ(run.store.positions(6).size(), 18U);
  EXPECT_EQ(run.store.positions(6)[3], run.chains[1].x);
}

TEST(DrawStore, ThinningKeepsMomentsExactAndErrsTowardsALowerEss) {
  for (const double memory : {0.0, 0.9, 0.995}) {
    const Scratch folder;
    FourChains run(folder, {}, memory);
    run.advance(100'001);
    const Summary thinned = run.finish(), exact = recomputed_summary(read_run(folder.path()));
    EXPECT_EQ(thinned.thinning, 4U);
    EXPECT_EQ(exact.thinning, 1U);
    const ParameterSummary &a = thinned.parameters.at(0), &b = exact.parameters.at(0);
    EXPECT_EQ(a.mean, b.mean);
    EXPECT_EQ(a.sd, b.sd);
    EXPECT_LT(a.ess_bulk, b.ess_bulk);
    EXPECT_LT(a.ess_tail, b.ess_tail);
    EXPECT_GT(a.ess_bulk, 0.6 * b.ess_bulk);
  }
}

TEST(DrawStore, ResumesToTheSameBytesAndStatistics) {
  // The first length is past the buffer, so the thinned history is rebuilt too.
  for (const bool discard : {false, true}) {
    const Scratch whole, broken;
    const auto begin = [&](FourChains& run) {
      run.advance(100, true);
      run.advance(discard ? 500 : 40'000);
    };
    const auto go_on = [&](FourChains& run) {
      run.advance(300);
      if (discard) run.store.discard();
      run.advance(200);
      return summary_json(run.finish());
    };
    FourChains reference(whole, {.keep_warmup = true}), killed(broken, {.keep_warmup = true});
    begin(reference);
    const std::string expected = go_on(reference);

    begin(killed);
    const DrawSnapshot snapshot = killed.store.snapshot();
    FourChains resumed(broken, {.keep_warmup = true});
    resumed.chains = killed.chains;
    go_on(killed);
    append_bytes(broken / "chain_2.txt", "3 0.12");
    ASSERT_TRUE(resumed.store.matches(snapshot));
    resumed.store.restore(snapshot);
    EXPECT_EQ(go_on(resumed), expected);
    EXPECT_EQ(chain_bytes(broken.path()), chain_bytes(whole.path()));
    EXPECT_EQ(chain_bytes(broken.path(), "warmup"), chain_bytes(whole.path(), "warmup"));
    EXPECT_EQ(resumed.store.draws(), discard ? 800U : 162'000U);
  }
}

TEST(DrawStore, NoticesAnEditedOrShortenedFile) {
  const Scratch folder;
  FourChains run(folder);
  run.advance(100);
  const DrawSnapshot snapshot = run.store.snapshot();
  std::string bytes = folder.read("chain_3.txt");
  folder.write("chain_3.txt", bytes.substr(0, bytes.size() - 1));
  EXPECT_FALSE(run.store.matches(snapshot));
  bytes[200] ^= 1;
  folder.write("chain_3.txt", bytes);
  EXPECT_FALSE(run.store.matches(snapshot));
}

TEST(DrawStore, AFailedWriteNamesTheFileAndLosesNothing) {
  const Scratch folder, reference_folder;
  FourChains run(folder), reference(reference_folder);
  reference.advance(200);
  reference.finish();
  run.advance(100);
  run.store.flush();
  run.advance(100);
  std::filesystem::rename(folder / "chain_2.txt", folder / "aside");
  std::filesystem::create_directory(folder / "chain_2.txt");
  EXPECT_THAT([&] { run.store.flush(); }, testing::ThrowsMessage<RunError>(Mentions("chain_2.txt")));
  std::filesystem::remove(folder / "chain_2.txt");
  std::filesystem::rename(folder / "aside", folder / "chain_2.txt");
  append_bytes(folder / "chain_2.txt", "1 0.5");  // as a full disk leaves it
  run.finish();
  EXPECT_EQ(chain_bytes(folder.path()), chain_bytes(reference_folder.path()));
}

TEST(DrawStore, NamesAStuckChainAndOneThatDisagrees) {
  const Scratch folder;
  FourChains run(folder);
  for (int i = 0; i < 2000; ++i) {
    for (const std::size_t c : {0, 3}) record(*run.streams[c], run.chains[c].next());
    record(*run.streams[1], i < 500 ? run.chains[1].next() : 0.25);
    record(*run.streams[2], run.chains[2].next() + 2);
  }
  EXPECT_THAT(run.store.troubled_chains(), ElementsAre(Mentions("chain 2 is stuck", "1500 of its 2000"),
                                                       Mentions("chain 3 disagrees", "a.x")));
  const ConvergenceCheck check = run.store.check(0, 1.01);
  EXPECT_FALSE(check.met);
  EXPECT_EQ(check.parameter, "a.x");
}

TEST(DrawStore, HeavyTailsAloneSetNoChainApart) {
  const Scratch folder;
  DrawStore store(folder.path(), one_parameter, {});
  std::vector<DrawStream*> walkers;
  for (int c = 0; c < 40; ++c) walkers.push_back(&store.add_chain());
  TestChain above{std::mt19937_64(1)}, below{std::mt19937_64(2)};
  for (DrawStream* walker : walkers)
    for (int i = 0; i < 300; ++i) record(*walker, above.next() / below.next());
  EXPECT_THAT(store.troubled_chains(), IsEmpty());
}

TEST(DrawStore, AParameterThatNeverMovedIsNotConverged) {
  const Scratch folder;
  FourChains run(folder);
  EXPECT_FALSE(run.store.check(0, 0).met);
  for (DrawStream* stream : run.streams)
    for (int i = 0; i < 100; ++i) record(*stream, 0.3);
  EXPECT_FALSE(run.store.check(0, 1.01).met);
  EXPECT_THAT(run.store.troubled_chains(), ElementsAre(Mentions("chains 1, 2, 3 and 4 are stuck")));
}

TEST(DrawStore, NormalisesWeightsOfAnySizeAndKeepsEveryRow) {
  const Scratch folder;
  const auto fill = [](DrawStream& stream, int from, int to) {
    for (int i = from; i < to; ++i) record(stream, i / 50.0, false, -5000 - std::pow(i / 50.0 - 1, 2) / 2);
  };
  DrawStore killed(folder.path(), one_parameter, {DrawKind::weighted}),
      store(folder.path(), one_parameter, {DrawKind::weighted});
  DrawStream &lost = killed.add_chain(), &stream = store.add_chain();
  fill(lost, -400, 0);
  const DrawSnapshot snapshot = killed.snapshot();
  fill(lost, 0, 77);
  killed.finish();
  ASSERT_TRUE(store.matches(snapshot));
  store.restore(snapshot);
  fill(stream, 0, 500);
  record(stream, 99, false, -std::numeric_limits<double>::infinity());
  store.finish();

  const std::vector<double> weights = chain_columns(folder.path())["weight"];
  ASSERT_EQ(weights.size(), 901U);
  EXPECT_EQ(weights.back(), 0);
  EXPECT_NEAR(weights[450], 0.02 / std::sqrt(2 * M_PI), 1e-12);
  Summary summary;
  store.summarise(summary);
  const ParameterSummary& x = summary.parameters.at(0);
  EXPECT_NEAR(x.mean, 1, 1e-10);
  EXPECT_NEAR(x.sd, 1, 1e-10);
  EXPECT_NEAR(x.quantiles.front(), 1 - 1.959964, 1e-3);
  EXPECT_NEAR(x.ess_bulk, 100 * std::sqrt(M_PI), 1e-6);
  EXPECT_NEAR(store.positions(1).at(0), 1, 0.011);
}

TEST(DrawStore, APeriodicParameterGetsItsCircularMean) {
  const Scratch folder;
  DrawStore store(folder.path(), {.sampled = {{"a.angle", "", 0, 360, true}}}, {});
  DrawStream& stream = store.add_chain();
  TestChain chain{std::mt19937_64(1), 0, 0};
  for (int i = 0; i < 10'000; ++i) record(stream, std::fmod(355 + 10 * chain.next(), 360));
  Summary summary;
  store.summarise(summary);
  EXPECT_NEAR(summary.parameters.at(0).circular_mean, 355, 0.4);
  EXPECT_NEAR(summary.parameters.at(0).circular_sd, 10, 0.3);
}

TEST(Summary, SurvivesItsJsonAndPrintsWhatMatters) {
  Summary summary{.sampler = "nested",
                  .seed = UINT64_MAX,
                  .stop_reason = "out of time",
                  .warnings = {"a \x1b[2J warning"}};
  summary.parameters = {{.name = "a.x", .mean = 0.29781, .sd = 0.008612}};
  const double point[] = {0.3, -1, -5.14};
  summary.best = best_point(one_parameter, point);
  summary.log_evidence = Evidence{-16.204, 0.13};
  summary.modules = {{.name = "bao", .calls = 2000, .failures = 3, .reads = {"a.x"}}};
  summary.history = {{100, 20, unknown}};
  const double rates[] = {0.25, 0.5};
  summary.diagnostics = {{"swaps.rates", Value::reals(rates)},
                         {"levels", Value::integer(3)},
                         {"levels.hot", Value::real(unknown)}};
  const std::string json = summary_json(summary);
  EXPECT_EQ(summary_json(parse_summary(json, "s.json")), json);
  EXPECT_THAT(Json(json).numbers("/diagnostics/swaps/rates"), ElementsAre(0.25, 0.5));
  EXPECT_EQ(Json(json).text("/parameters/a.x/rhat"), "null");
  EXPECT_THAT(summary_text(summary),
              Mentions("NOT CONVERGED", "out of time", "0.2978 ± 0.0086", "χ² = 10.28", "-16.20 ± 0.13",
                       "'bao' failed in 3 of 2,000", "a  [2J warning"));
  EXPECT_THAT([&] { parse_summary(json.substr(0, 99), "s.json"); }, IsRefusedWith("s.json", "cut short"));
  EXPECT_THAT([] { parse_summary(R"({"format": 2, "sampler": ""})", "s.json"); }, IsRefusedWith("newer"));
  EXPECT_THAT([] { parse_summary(std::string(99'999, '['), "s.json"); }, IsRefusedWith("s.json"));
}

}  // namespace
}  // namespace ergode::test
