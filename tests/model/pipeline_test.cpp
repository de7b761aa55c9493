// The module graph's checks, the cache and the chain rule, on pipelines of fixtures.
#include "model/pipeline.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <ergode/random.hpp>

#include "config/toml.hpp"
#include "harness/errors.hpp"
#include "harness/folders.hpp"

namespace ergode::core {
namespace {

using test::IsRefusedWith;
using test::Mentions;
using testing::ElementsAre;

const std::string two_parameters =
    "parameters.x = { a = { min = -9, max = 9 }, b = { min = -9, max = 9 } }\n";

std::string square(const std::string& name, const std::string& from, const std::string& to,
                   const std::string& more = "", const std::string& library = "square_fixture") {
  return "modules." + name + " = { library = '" + library + "', from = [" + from + "], to = '" + to + "'" +
         more + " }\n";
}

class Fixture {
 public:
  Fixture(const std::string& modules, const std::string& rest) {
    ::setenv("ERGODE_PATH", (test::build_folder() / "tests/fixtures").c_str(), 1);
    const Setting tree =
        parse_toml("pipeline.modules = [" + modules + "]\n" + rest, working_source("p.toml"));
    pipeline.emplace(std::make_shared<Model>(Recipe{tree, "p.toml"}));
  }

  double loglike(std::vector<double> point, bool with_gradient = false) {
    gradient.assign(point.size(), NAN);
    inexact.assign(point.size(), 2);
    point.resize(pipeline->description().point_size());
    verdict = pipeline->evaluate({point.data(), with_gradient ? gradient.data() : nullptr, inexact.data()});
    return point.back();
  }

  /// Since it was last asked.
  std::vector<std::uint64_t> calls() {
    std::vector<std::uint64_t> counts;
    for (const auto& module : pipeline->take_profile().modules) counts.push_back(module.calls);
    return counts;
  }

  std::optional<Pipeline> pipeline;
  Verdict verdict;
  std::vector<double> gradient;
  std::vector<std::uint8_t> inexact;
};

auto making(const std::string& modules, const std::string& rest) {
  return [=] { const Fixture made(modules, rest); };
}

const std::string first = square("first", "'x.a'", "out.y");
const std::string second = square("second", "'out.y', 'x.b'", "likelihoods.second_like", ", factor = -1");

TEST(Graph, RefusesWhatCannotWork) {
  EXPECT_THAT(making("'second'", two_parameters + second), IsRefusedWith("p.toml:1", "'second' reads out.y"));
  EXPECT_THAT(making("'second', 'first'", two_parameters + first + second),
              IsRefusedWith("'second' reads out.y before module 'first' writes it"));
  EXPECT_THAT(making("'first', 'again'", two_parameters + first + square("again", "'x.b'", "OUT.Y")),
              IsRefusedWith("'again'", "out.y", "module 'first' also writes"));
  EXPECT_THAT(making("'m'", two_parameters + square("m", "'x.a'", "x.b")),
              IsRefusedWith("x.b", "is a parameter"));
  EXPECT_THAT(making("'first'", two_parameters + first),
              IsRefusedWith("p.toml:2", "no module reads the parameter x.b"));
  EXPECT_THAT(making("'m'", two_parameters + square("m", "'x.a', 'x.bb'", "out.y")),
              IsRefusedWith("x.bb", "nearest is 'x.b'"));
  EXPECT_THAT(making("'m'", two_parameters + "parameters.y.t = 'text'\n" + square("m", "'y.t'", "out.y")),
              IsRefusedWith("y.t", "a string"));
  EXPECT_THAT(making("'first', 'second'", "pipeline.derived = ['out.z']\n" + two_parameters + first + second),
              IsRefusedWith("out.z", "nearest is 'out.y'"));
}

TEST(Graph, WarnsOfAFixedParameterThatNothingReads) {
  Fixture model("'first', 'second'", two_parameters + "parameters.y.unused = 1\n" + first + second);
  ASSERT_EQ(model.pipeline->description().remarks.size(), 1U);
  EXPECT_THAT(model.pipeline->description().remarks[0].text, Mentions("p.toml:3", "y.unused"));
}

TEST(Loader, RefusesALibraryThatItCannotUse) {
  const test::Scratch folder;
  const auto with = [](const std::string& library) {
    return making("'m'", two_parameters + "modules.m.library = '" + library + "'\n");
  };
  EXPECT_THAT(with("square_fixtur"), IsRefusedWith("p.toml:3", "nearest is 'square_fixture'"));
  EXPECT_THAT(with(folder / "absent.so"), IsRefusedWith("absent.so"));
  EXPECT_THAT(with(folder.write("text.so", std::string(200, 'x'))), IsRefusedWith("not a shared library"));
  EXPECT_THAT(with("plain_walk"), IsRefusedWith("is a sampler, not a module"));
  EXPECT_THAT(with("future_fixture"), IsRefusedWith("newer Ergode", "ABI version is 2"));
  EXPECT_THAT(with("odd_flag_fixture"), IsRefusedWith("a flag that its ABI version does not have"));
  EXPECT_THAT(making("'m'", two_parameters + square("m", "'x.a', 'x.b'", "out.y", ", factr = 2")),
              IsRefusedWith("factr", "'factor'"));
}

// A fast module is called in another way once it has been timed, and is timed again now and then.
TEST(Pipeline, KeepsItsResultsAndItsSkipsOverManyFastCalls) {
  Fixture model("'first', 'second'", two_parameters + first + second);
  for (int a = 1; a <= 500; ++a)
    for (int b = 1; b <= 3; ++b) ASSERT_EQ(model.loglike({1.0 * a, 1.0 * b}), -(std::pow(a, 4) + b * b));
  EXPECT_THAT(model.calls(), ElementsAre(500, 1500));
  EXPECT_EQ(model.loglike({NAN, 1}), -INFINITY);
  EXPECT_THAT(model.verdict.message, Mentions("is NaN"));
  EXPECT_EQ(model.loglike({2, 1}, true), -17);
  EXPECT_THAT(model.gradient, ElementsAre(-32, -2));
}

TEST(Pipeline, TakesIntegersAsRealsAndVectorsAsArrays) {
  Fixture model("'m'", "parameters.x = { v = { min = -9, max = 9, size = 3 }, n = 4 }\n" +
                           square("m", "'x.v', 'x.n'", "likelihoods.m_like"));
  EXPECT_EQ(model.loglike({1, 2, 3}, true), 30);
  EXPECT_THAT(model.gradient, ElementsAre(2, 4, 6));
}

TEST(Cache, SkipsAModuleWhoseInputsAreUnchanged) {
  Fixture model("'first', 'second'", two_parameters + first + second);
  EXPECT_EQ(model.loglike({2, 1}), -17);
  EXPECT_EQ(model.loglike({2, 3}), -25);
  EXPECT_THAT(model.calls(), ElementsAre(1, 2));
  EXPECT_EQ(model.loglike({-2, 3}), -25);  // the first gives the same output again
  EXPECT_THAT(model.calls(), ElementsAre(1, 0));
}

TEST(Cache, GoesBackToAnEarlierCallOfASlowModule) {
  Fixture model("'slow', 'second'",
                two_parameters + square("slow", "'x.a'", "out.y", ", seconds = 1e-4") + second);
  for (const double b : {1, 2, 3}) {
    EXPECT_EQ(model.loglike({2, b}), -16 - b * b);
    EXPECT_EQ(model.loglike({2 + b, b}), -std::pow(2 + b, 4) - b * b);
  }
  EXPECT_EQ(model.calls()[0], 4U);
}

TEST(Cache, CanBeTurnedOff) {
  Fixture model("'m', 'second'", two_parameters + square("m", "'x.a'", "out.y", ", cache = false") + second);
  for (const double b : {1, 2, 3}) model.loglike({2, b});
  EXPECT_EQ(model.calls()[0], 3U);
}

const std::string by_name = "modules.named.library = 'by_name_fixture'\n";

TEST(Cache, FollowsWhatAModuleReadsByName) {
  Fixture model("'named', 'second'", two_parameters + by_name + second);
  model.loglike({-1, 1});
  model.loglike({-1, 2});
  EXPECT_EQ(model.calls()[0], 1U);

  Random random(1);
  for (int trial = 0; trial < 2000; ++trial) {
    const double a = std::array{-1, 2, 6}[random.below(3)], b = static_cast<double>(random.below(3));
    const double y = a > 0 ? a + b : a, seen = a > 5 ? a : b;
    ASSERT_EQ(model.loglike({a, b}), -y * y - seen * seen) << "trial " << trial;
  }
}

TEST(Pipeline, NamesAnInputThatNoBridgedModuleWrote) {
  Fixture model("'named', 'm'", two_parameters + by_name + square("m", "'out.yy'", "likelihoods.m_like"));
  EXPECT_EQ(model.loglike({1, 1}), -INFINITY);
  EXPECT_EQ(model.verdict.module, 1);
  EXPECT_THAT(model.verdict.message, Mentions("out.yy", "nearest is 'out.y'"));
}

TEST(Pipeline, BlamesTheModuleThatANanCameFrom) {
  Fixture model("'m', 'second'", two_parameters + square("m", "'x.a'", "out.y", ", factor = inf") + second);
  model.loglike({0, 1});
  EXPECT_EQ(model.verdict.status, ERGODE_FAILED);
  EXPECT_EQ(model.verdict.module, 0);
  model.loglike({1, 1});
  EXPECT_EQ(model.verdict.status, ERGODE_REJECTED);
}

TEST(ChainRule, RunsThroughModulesAndAddsEveryPath) {
  Fixture model("'first', 'second', 'third'",
                two_parameters + first + second + square("third", "'x.a'", "likelihoods.third_like"));
  EXPECT_EQ(model.loglike({2, 3}, true), -16 - 9 + 4);
  EXPECT_THAT(model.gradient, ElementsAre(-32 + 4, -6));
  EXPECT_THAT(model.inexact, ElementsAre(0, 0));
}

TEST(ChainRule, LeavesOnlyABlackBoxsParametersToDifferences) {
  Fixture model("'box', 'second'",
                two_parameters + square("box", "'x.a'", "out.y", "", "opaque_fixture") + second);
  model.loglike({2, 3}, true);
  EXPECT_THAT(model.inexact, ElementsAre(1, 0));
  EXPECT_EQ(model.gradient[1], -6);

  Fixture named("'named', 'second'", two_parameters + by_name + second);
  named.loglike({-1, 3}, true);
  EXPECT_THAT(named.inexact, ElementsAre(1, 0));
  named.loglike({1, 3}, true);
  EXPECT_THAT(named.inexact, ElementsAre(1, 1));
}

TEST(DerivativeCheck, NamesTheModuleAndTheInputThatAreWrong) {
  for (const std::string mistake : {"1", "1.01"}) {
    Fixture model("'first', 'm'",
                  two_parameters + first +
                      square("m", "'x.b', 'out.y'", "likelihoods.m_like", ", mistake = " + mistake));
    std::vector<std::string> wrong;
    const auto checks = model.pipeline->check_derivatives(std::vector<double>{2, 9});  // at a bound
    for (const DerivativeCheck& check : checks)
      if (!check.agrees) wrong.push_back(check.module + " " + check.input);
    EXPECT_EQ(checks.size(), 3U);
    EXPECT_EQ(wrong, mistake == "1" ? std::vector<std::string>{} : std::vector<std::string>{"m out.y"});
    EXPECT_EQ(model.loglike({2, 3}), 25);
  }
}

}  // namespace
}  // namespace ergode::core
