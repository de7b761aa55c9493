#include "config/pipeline_file.hpp"

#include <cstdlib>
#include <ergode/description.hpp>

#include "config/differences.hpp"
#include "config/run_settings.hpp"
#include "config/toml.hpp"
#include "harness/errors.hpp"
#include "harness/folders.hpp"

namespace ergode::core {
namespace {

using test::IsRefusedWith;
using test::Mentions;
using testing::ElementsAre;
using testing::IsEmpty;

Setting parse(const std::string& text) { return parse_toml(text, working_source("p.toml")); }

auto parsing(const std::string& text) {
  return [=] { parse(text); };
}

std::string shown(const Setting& tree, const KeyPath& path) {
  return tree.find_path(path) ? to_inline_toml(*tree.find_path(path)) : "absent";
}

std::string repeated(const std::string& piece, int times) {
  std::string text;
  for (int i = 0; i < times; ++i) text += piece;
  return text;
}

TEST(Toml, KeepsTheOrderAndTheLines) {
  const Setting tree = parse("z.b = 1\nz.a = 2\n[m.y]\n[a]\nq = { z = 1, b = 2 }\n[m]\nk = [\n1,\n2]\n");
  EXPECT_EQ(to_inline_toml(tree),
            "{ z = { b = 1, a = 2 }, m = { y = {}, k = [1, 2] }, a = { q = { z = 1, b = 2 } } }");
  EXPECT_EQ(tree.find_path({"z", "a"})->where().text(), "p.toml:2");
  EXPECT_EQ(tree.find_path({"m", "k"})->children()[1].where().line, 9);
}

TEST(Toml, ExplainsCommonSlips) {
  EXPECT_THAT(parsing("\nlabel = \"\\Omega\""), IsRefusedWith("p.toml:2", "single quotes"));
  EXPECT_THAT(parsing("sampler = “nuts”"), IsRefusedWith("p.toml:1", "curly"));
  EXPECT_THAT(parsing("sampler = metropolis"), IsRefusedWith("p.toml:1", "need quotes"));
  EXPECT_THAT(parsing("a = 1\na = 2"), IsRefusedWith("p.toml:2", "redefine"));
  EXPECT_EQ(to_inline_toml(parse("a\u00A0=\u00A0'x\u00A0y'")), "{ a = \"x\u00A0y\" }");
}

TEST(Toml, RefusesWhatPassesALimit) {
  EXPECT_THAT(parsing("a = " + std::string(100000, '[')), IsRefusedWith("p.toml:1", "limit of 32"));
  EXPECT_THAT(parsing("\n" + repeated("a.", 100000) + "a = 1"), IsRefusedWith("p.toml:2", "limit of 32"));
  EXPECT_THAT(parsing("a = [" + repeated("1,", 5'000'001) + "]"), IsRefusedWith("more values"));
  EXPECT_NO_THROW(parse("a = '" + repeated("[.", 100) + "' # " + repeated("{.", 100)));
}

TEST(Toml, ListsBecomeArrays) {
  const Setting tree = parse("m = [[1, 2.5, 3], [4, 5, 6]]\nragged = [[1], [2, 3]]\nmixed = [1, 'a']");
  const Value matrix = tree.find("m")->as_value();
  EXPECT_EQ(to_inline_toml(Setting::from_value(matrix.view())), "[[1.0, 2.5, 3.0], [4.0, 5.0, 6.0]]");
  EXPECT_THAT([&] { tree.find("ragged")->as_value(); }, IsRefusedWith("p.toml:2", "differ in length"));
  EXPECT_THAT([&] { tree.find("mixed")->as_value(); }, IsRefusedWith("p.toml:3", "mixes"));
}

TEST(PipelineFile, ReadsEveryEncodingAlike) {
  const test::Scratch folder;
  std::string utf16 = "\xFF\xFE";
  for (const char c : std::string("a = 'caf\xE9'\r\nb = 2\r\n")) utf16 += {c, '\0'};
  for (const std::string& bytes : {utf16,
                                   std::string("\xEF\xBB\xBF"
                                               "a = 'café'\r\nb = 2"),
                                   std::string("a = 'caf\xE9'\rb = 2\r")}) {
    const Setting tree = load_pipeline(folder.write("p.toml", bytes));
    EXPECT_EQ(to_inline_toml(tree), "{ a = \"café\", b = 2 }");
    EXPECT_EQ(tree.find("b")->where().line, 2);
  }
}

TEST(PipelineFile, IncludesMergeFirstAndKeepTheirOwnFolder) {
  const test::Scratch folder;
  folder.write("lib/base.toml", R"(
    run = { seed = 1, chains = 2 }
    modules.m.data = "d.txt"
    parameters.x.A = { prior = "normal", mean = 0, sd = 1 }
    parameters.x.b = { min = 0, max = 1 })");
  const Setting tree = load_pipeline(folder.write("p.toml", R"(
    include = ["lib/base.toml"]
    run.chains = 8
    parameters.x.a = { min = 2, max = 3 }
    parameters.x.b.start = 0.25)"));
  EXPECT_EQ(shown(tree, {"run"}), "{ seed = 1, chains = 8 }");
  EXPECT_EQ(shown(tree, {"parameters", "x"}),
            "{ A = { min = 2, max = 3 }, b = { min = 0, max = 1, start = 0.25 } }");
  EXPECT_EQ(tree.find_path({"modules", "m", "data"})->as_path(), canonical(folder.path()) / "lib/d.txt");
  EXPECT_EQ(tree.find("include"), nullptr);
}

TEST(PipelineFile, RefusesBadIncludes) {
  const test::Scratch folder;
  const auto loading = [&](const char* name) { return [&folder, name] { load_pipeline(folder / name); }; };
  folder.write("a.toml", "include = 'b.toml'");
  folder.write("b.toml", "\ninclude = ['./a.toml']");
  EXPECT_THAT(loading("a.toml"), IsRefusedWith("b.toml:2", "cycle"));
  folder.write("c.toml", "include = ['gone.toml']");
  EXPECT_THAT(loading("c.toml"), IsRefusedWith("c.toml:1", "gone.toml"));
  for (int i = 0; i < 30; ++i) {  // each file includes the next one twice
    const std::string next = "'" + std::to_string(i + 1) + "'";
    folder.write(std::to_string(i), i == 29 ? "" : "include = [" + next + ", " + next + "]");
  }
  EXPECT_THAT(loading("0"), IsRefusedWith("limit of 1000"));
}

TEST(Override, TakesTomlOrABareString) {
  Setting tree = parse("parameters.x.H0 = { min = 0, max = 1 }\nstop.draws = 10");
  for (const char* change : {"a.n=4000", "a.s=out/x.1", "a.l=[bao, 'b c']", "a.half=.5", "a.day=2024-01-01",
                             "parameters.X.h0.max=2", "stop.ess=50"})
    apply_override(tree, change);
  EXPECT_EQ(shown(tree, {"a"}),
            R"({ n = 4000, s = "out/x.1", l = ["bao", "b c"], half = 0.5, day = "2024-01-01" })");
  EXPECT_EQ(shown(tree, {"parameters"}), "{ x = { H0 = { min = 0, max = 2 } } }");
  EXPECT_EQ(shown(tree, {"stop"}), "{ ess = 50 }");
  EXPECT_THAT([&] { apply_override(tree, "stop.ess"); }, IsRefusedWith("--set stop.ess", "KEY=VALUE"));
  EXPECT_THAT([&] { apply_override(tree, "a.n.x=1"); }, IsRefusedWith("--set a.n.x", "not a table"));
  EXPECT_THAT([&] { apply_override(tree, "a.t={x=y}"); }, IsRefusedWith("not valid TOML"));
}

class OptionsTest : public testing::Test {
 protected:
  OptionsTest() {
    about_.real("width", "").above(0).per_parameter().fallback(0.5);
    about_.integer("steps", "").between(1, 1e7).fallback(10);
    about_.text("mode", "").one_of({"fast", "careful"});
    about_.path("data", "").list();
    library_ = about_.abi(0, "");
  }
  Options options(const std::string& text, bool open = false) {
    return {parse(text),
            {library_.options, library_.option_count},
            {"sampler 's'", {"library", "options"}, open, 3}};
  }
  auto checking(const std::string& text) {
    return [=, this] { options(text); };
  }

  LibraryDescription about_;
  ergode_library library_{};
};

TEST_F(OptionsTest, FillsInDefaultsAndShapes) {
  Options given = options("library = 'x'\nsteps = 1e6\ndata = '/d.txt'");
  EXPECT_EQ(to_inline_toml(Setting::from_value(given.get("width").view())), "[0.5, 0.5, 0.5]");
  EXPECT_TRUE(given.get("mode").absent());
  EXPECT_THAT(given.names(), ElementsAre("steps", "data"));
  given.decide("width", Value::reals(std::vector{1.0, 2.0, 3.0}).view());
  EXPECT_EQ(to_inline_toml(given.resolved()),
            R"({ library = "x", steps = 1000000, data = ["/d.txt"], width = [1.0, 2.0, 3.0] })");
  EXPECT_EQ(describe_option(*library_.options[1]), "integer in [1, 10000000]; default 10");
}

TEST_F(OptionsTest, RefusesWithThePlaceAndTheRemedy) {
  EXPECT_THAT(checking("\nwidht = 1"), IsRefusedWith("p.toml:2", "'widht'", "nearest is 'width'"));
  EXPECT_THAT(checking("steps = 2.5"), IsRefusedWith("p.toml:1", "an integer", "2.5"));
  EXPECT_THAT(checking("steps = 0"), IsRefusedWith("in [1, 10000000]"));
  EXPECT_THAT(checking("width = [1, 2]"), IsRefusedWith("each of the 3"));
  EXPECT_THAT(checking("width = nan"), IsRefusedWith("real number"));
  EXPECT_THAT(checking("width = '1'"), IsRefusedWith("the string \"1\""));
  EXPECT_THAT(checking("mode = 'carful'"), IsRefusedWith("nearest is 'careful'"));
}

TEST_F(OptionsTest, OpenOptionsMustBeAskedFor) {
  Options given = options("sigma = 2\nmaen = 1\noptions.library = 'own'", true);
  EXPECT_EQ(given.get("sigma", ERGODE_REAL).view().type, ERGODE_REAL);
  EXPECT_TRUE(given.get("mean", ERGODE_REAL).absent());
  EXPECT_EQ(given.get("library").view().type, ERGODE_STRING);
  EXPECT_THAT(given.unasked(), ElementsAre(Mentions("p.toml:2", "'maen'", "nearest is 'mean'")));
  EXPECT_EQ(shown(given.resolved(), {"options", "library"}), "\"own\"");
}

RunSettings settings_of(const std::string& text) {
  return read_run_settings(parse("pipeline.modules = ['m']\n" + text), "fits/p.toml");
}

TEST(RunSettings, EverythingButTheModulesHasADefault) {
  const RunSettings settings = settings_of("");
  EXPECT_EQ(settings.output, "output/p");
  EXPECT_EQ(settings.chains, 4);
  EXPECT_EQ(settings.stop.ess, 1000);
  EXPECT_EQ(settings.modules.at(0).library.text, "m");
  EXPECT_FALSE(settings.seed);
  EXPECT_THAT(settings.warnings, IsEmpty());
  EXPECT_THAT([] { read_run_settings(parse(""), "p.toml"); }, IsRefusedWith("p.toml", "needs 'modules'"));
}

TEST(RunSettings, TheOutputMayLieUnderTheHomeFolder) {
  ::setenv("HOME", "/someone", 0);
  EXPECT_EQ(settings_of("run.output = '~/out'").output, std::filesystem::path(std::getenv("HOME")) / "out");
}

TEST(RunSettings, NothingIsSilentlyIgnored) {
  const auto reading = [](const char* text) { return [=] { settings_of(text); }; };
  EXPECT_THAT(reading("[stpo]"), IsRefusedWith("p.toml:2", "nearest is 'stop'"));
  EXPECT_THAT(reading("seed = 1"), IsRefusedWith("belongs in [run]"));
  EXPECT_THAT(reading("run.chain = 1"), IsRefusedWith("nearest is 'chains'"));
  EXPECT_THAT(reading("run.chains = 100000"), IsRefusedWith("[1, 4096]"));
  EXPECT_THAT(reading("run.sampler = []"), IsRefusedWith("no sampler"));
  EXPECT_THAT(reading("pipeline.derived = ['rs']"), IsRefusedWith("section.name"));
  EXPECT_THAT(reading("pipeline.shortcut = 'n'"), IsRefusedWith("nearest is 'm'"));
  EXPECT_THAT(settings_of("stop = { draws = 5, ess = 9 }\n[modules.n]").warnings,
              ElementsAre(Mentions("stop.ess has no effect"), Mentions("p.toml:3", "[modules.n]")));
}

TEST(RunSettings, WhatIsWrittenReadsBackTheSame) {
  Setting tree = parse(R"(
    run = { sampler = ["optimize", "nuts"], seed = 7, parallel = "mpi", start = "prior" }
    stop = { draws = 50, max_seconds = 3 }
    pipeline = { modules = ["a", "b"], derived = ["D.x#3"], likelihoods = [], shortcut = "b" })");
  write_run_settings(read_run_settings(tree, "p.toml"), tree);
  const RunSettings again = read_run_settings(parse(to_toml(tree)), "other.toml");
  EXPECT_EQ(again.samplers.at(1).name, "nuts");
  EXPECT_EQ(again.output, "output/p");
  EXPECT_EQ(again.seed, 7);
  EXPECT_EQ(again.parallel, Parallel::mpi);
  EXPECT_EQ(again.start, StartFrom::prior);
  EXPECT_EQ(again.stop.draws, 50);
  EXPECT_EQ(again.derived.at(0).size, 3);
  EXPECT_EQ(again.shortcut, 1);
  EXPECT_TRUE(again.likelihoods && again.likelihoods->empty());
  EXPECT_THAT(again.warnings, IsEmpty());
}

TEST(Differences, ListsWhatMatters) {
  const Setting before =
      parse("run = { chains = 4, x = 1 }\n[parameters.s]\na = { min = 0 }\nb = { min = 0 }\nc = 1");
  EXPECT_THAT(
      differences(before,
                  parse("run = { x = 1.0, chains = 4 }\n[parameters.s]\nc = 1\na.min = 0\nb.min = 0")),
      IsEmpty());
  EXPECT_THAT(
      differences(before,
                  parse("run = { chains = 8 }\n[parameters.s]\nb = { min = 0 }\na = { min = 0 }\nc = 1")),
      ElementsAre("run.chains was 4 and is now 8", "run.x was 1 and is now not set",
                  "the order of the parameters was s.a, s.b and is now s.b, s.a"));
}

}  // namespace
}  // namespace ergode::core
