#include "cosmosis/ini.hpp"

#include <cstdlib>

#include "config/toml.hpp"
#include "cosmosis/translation.hpp"
#include "cosmosis/values_file.hpp"
#include "harness/errors.hpp"
#include "harness/folders.hpp"

namespace ergode::core {
namespace {

using test::IsRefusedWith;
using test::Mentions;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::UnorderedElementsAre;

std::string section_of(const std::string& text) {
  return to_inline_toml(Ini::parse(text, "p.ini").section("s"));
}

auto reading(const std::string& text) {
  return [=] { section_of(text); };
}

TEST(Ini, FollowsConfigparsersRules) {
  EXPECT_EQ(
      section_of("[s]\nA = 1 ; note\nb: x=y # note\nc = a#3;4\nd = 'x ;y'\n[S]\na = 9\n[s] ; again\na = 2"),
      R"({ a = "2", b = "x=y", c = "a#3;4", d = "'x" })");
  EXPECT_EQ(section_of("[s]\n  a = one\n    two\n; note\n\n    [three]\n\n  b = 2\nc =\n\tlate"),
            R"({ a = "one\ntwo\n\n[three]", b = "2", c = "\nlate" })");
}

TEST(Ini, FillsInDefaultsNamesAndVariables) {
  ::setenv("INI_TEST_ROOT", "/data", 1);
  EXPECT_EQ(section_of("[s]\nf = %(Base)s/50%%\nrun = b\ng = "
                       "$INI_TEST_ROOT/${INI_TEST_ROOT}x/$INI_TEST_ROOTx/${NOT_SET_}\n"
                       "[DEFAULT]\nbase = %(run)s\nrun = a\nother = %(elsewhere)s"),
            R"({ base = "b", run = "b", f = "b/50%", g = "/data//datax/$INI_TEST_ROOTx/${NOT_SET_}" })");
}

TEST(Ini, RefusesFaultsWithTheirLine) {
  EXPECT_THAT(reading("a = 1"), IsRefusedWith("p.ini:1", "before the first [section]"));
  EXPECT_THAT(reading("[s]\na = 1\ntwo"), IsRefusedWith("p.ini:3", "two", "indented"));
  EXPECT_THAT(reading("\n[s"), IsRefusedWith("p.ini:2", "[s"));
  EXPECT_THAT(reading("[s]\na = 50%"), IsRefusedWith("p.ini:2", "doubled"));
  EXPECT_THAT(reading("[s]\nroot = 1\na = %(rot)s"), IsRefusedWith("p.ini:3", "nearest is 'root'"));
  EXPECT_THAT(reading("[s]\na = %(b)s\nb = %(a)s"), IsRefusedWith("p.ini:", "refers to itself"));
  std::string growing = "[s]\na0 = 0123456789\n";
  for (int level = 1; level < 10; ++level) {
    growing += "\na" + std::to_string(level) + " = ";
    for (int copy = 0; copy < 20; ++copy) growing += "%(a" + std::to_string(level - 1) + ")s";
  }
  EXPECT_THAT(reading(growing), IsRefusedWith("limit"));
}

TEST(Ini, IncludesAreSplicedIn) {
  const test::Scratch folder;
  const std::string inner = folder.write("inner.ini", "[s]\na = 1\nb = 1\n[DEFAULT]\nd = 0\n");
  EXPECT_EQ(section_of("[s]\nb = 0\n[t]\n%INCLUDE \"" + inner + "\"\nc = 3\n[s]\na = 2"),
            R"({ d = "0", b = "1", a = "2", c = "3" })");
  EXPECT_THAT(reading("\n%include gone.ini"), IsRefusedWith("p.ini:2", "gone.ini"));
  const std::string loop = folder / "loop.ini";
  EXPECT_THAT([&] { Ini::read(folder.write("loop.ini", "\n%include " + loop)); },
              IsRefusedWith("loop.ini:2", "cycle"));
}

TEST(Ini, OptionsTakeTheFirstTypeThatFits) {
  const std::vector<std::pair<std::string, std::string>> cases = {{"1", "1"},
                                                                  {"+007", "7"},
                                                                  {"1_000", "1000"},
                                                                  {"1.", "1.0"},
                                                                  {"-Inf", "-inf"},
                                                                  {"1e999", "inf"},
                                                                  {"1 2\n3", "[1, 2, 3]"},
                                                                  {"1 .5", "[1, 0.5]"},
                                                                  {"1d-3", "\"1d-3\""},
                                                                  {"0x10", "\"0x10\""},
                                                                  {"'1 2'", "\"1 2\""},
                                                                  {"T", "true"},
                                                                  {"Off", "false"},
                                                                  {"T F", "\"T F\""},
                                                                  {"1e-1-2e+1j", "{ re = 0.1, im = -20.0 }"},
                                                                  {"j", "\"j\""}};
  for (const auto& [text, typed] : cases)
    EXPECT_EQ(to_inline_toml(guess_type(Setting::string(text))), typed) << text;
}

std::string parameters_of(const std::string& values, const std::string& priors,
                          std::vector<std::string>& warnings) {
  return to_inline_toml(*translate_parameters(Ini::parse("[s]\n" + values, "v.ini"),
                                              {Ini::parse("[s]\n" + priors, "p.ini")}, warnings)
                             .find("s"));
}

TEST(ValuesFile, BecomesParametersWithTheirPriors) {
  std::vector<std::string> warnings;
  const auto translated = [&](const char* values, const char* priors) {
    return parameters_of(values, priors, warnings);
  };
  EXPECT_EQ(translated("n = 3\nx = 3.0\ny = 2 2 2\nz = 0 1", ""),
            "{ n = 3, x = 3.0, y = 2.0, z = { min = 0.0, start = 0.5, max = 1.0 } }");
  EXPECT_EQ(translated("a = 0 1 4", "a = GAUSS 2 0.5"),
            R"({ a = { prior = "normal", mean = 2, sd = 0.5, min = 0.0, start = 1.0, max = 4.0 } })");
  EXPECT_EQ(translated("a = -1 1 4", "a = exp 2"),
            R"({ a = { prior = "exponential", scale = 2, min = 0.0, start = 1.0, max = 4.0 } })");
  EXPECT_EQ(translated("a = 0 4", "a = oneoverx 3 9"),
            R"({ a = { prior = "loguniform", min = 3.0, max = 4.0 } })");
  EXPECT_EQ(translated("a = 0 4", "a = tabulated /t.txt 1 9"),
            R"({ a = { prior = "tabulated", file = "/t.txt", normalise = false, min = 1.0, max = 4.0 } })");
  EXPECT_THAT(warnings, IsEmpty());
  translated("ab = 0 1 4\nc = 1", "ab = uniform 2 3\nba = uniform 0 1\nc = uniform 0 1");
  EXPECT_THAT(warnings, ElementsAre(Mentions("v.ini:2", "median"), Mentions("p.ini:3", "nearest is 's.ab'"),
                                    Mentions("p.ini:4", "fixed")));
}

TEST(ValuesFile, RefusesFaultsWithTheirLine) {
  std::vector<std::string> warnings;
  const auto translating = [&](const char* values, const char* priors = "") {
    return [=, &warnings] { parameters_of(values, priors, warnings); };
  };
  EXPECT_THAT(translating("a = 1 2 3 4"), IsRefusedWith("v.ini:2", "4 numbers"));
  EXPECT_THAT(translating("a = 2 1"), IsRefusedWith("v.ini:2", "above max"));
  EXPECT_THAT(translating("a = 0 5 1"), IsRefusedWith("v.ini:2", "start"));
  EXPECT_THAT(translating("a = −1 1"), IsRefusedWith("v.ini:2", "plain hyphen"));
  EXPECT_THAT(translating("a = 0,5"), IsRefusedWith("v.ini:2", "decimal point"));
  EXPECT_THAT(translating("a = 0 1", "a = guassian 0 1"), IsRefusedWith("p.ini:2", "nearest is 'gaussian'"));
  EXPECT_THAT(translating("a = 0 1", "a = gaussian 0"), IsRefusedWith("p.ini:2", "MEAN SIGMA"));
  EXPECT_THAT(translating("a = 0 1", "a = uniform 2 3"), IsRefusedWith("p.ini:2", "v.ini:2"));
  const Ini prior = Ini::parse("[s]\na = uniform 0 1", "p.ini");
  EXPECT_THAT([&] { translate_parameters(Ini(), {prior, prior}, warnings); }, IsRefusedWith("prior already"));
}

class Translation : public testing::Test {
 protected:
  IniPipeline translate(const std::string& text) {
    const std::string values = folder_.write("v.ini", "[s]\na = 0 1\nb = 0 1\n");
    const std::string common = "\n[pipeline]\nmodules = m\nvalues = " + values + "\n[m]\nfile = /m.so\n";
    request_.options_of = [](const std::string&) { return std::vector<std::string>{"thin"}; };
    return translate_ini(folder_.write("p.ini", text + common), request_);
  }
  std::string shown(const std::string& text, const KeyPath& path) {
    return to_inline_toml(*translate(text).pipeline.find_path(path));
  }

  test::Scratch folder_;
  IniRequest request_{.installed_samplers = {"nuts"}};
};

TEST_F(Translation, EachOptionWithoutEffectDrawsOneWarning) {
  const IniPipeline result = translate(
      "[runtime]\nsampler = emcee\nresmue = T\n[emcee]\nnsteps = 5\nwalkres = 8\nthin = 2\n"
      "[DEFAULT]\nname = x\n[polychord]\nx = %\n[unused]\ny = %");
  EXPECT_THAT(result.extras.warnings, UnorderedElementsAre(Mentions("p.ini:3", "nearest is 'resume'"),
                                                           Mentions("p.ini:5", "nsteps has no effect"),
                                                           Mentions("p.ini:6", "nearest is 'walkers'")));
  EXPECT_EQ(to_inline_toml(*result.pipeline.find("samplers")), "{ ensemble = { thin = 2 } }");
}

TEST_F(Translation, AMisspeltSectionOrFlagDrawsAWarning) {
  request_.params = {"emcee.walkers=8"};
  request_.values = {"S.a=0.5", "s.bb=1"};
  EXPECT_THAT(translate("[Runtime]\nresume = T\n[ouput]\nfilename = x\n[shared]\nx = 1").extras.warnings,
              UnorderedElementsAre(
                  Mentions("p.ini:1", "nearest is 'runtime'"), Mentions("p.ini:3", "nearest is 'output'"),
                  Mentions("-p emcee.walkers", "no effect"), Mentions("s.bb", "nearest is 's.b'")));
}

TEST_F(Translation, APriorsFileMayHaveSpacesInItsNameButNotBeBare) {
  const std::string priors = folder_.write("my priors.ini", "[s]\n");
  EXPECT_THAT(translate("[pipeline]\npriors = " + priors).extras.warnings,
              ElementsAre(Mentions("holds no priors")));
}

TEST_F(Translation, ADefaultReachesOnlyErgodesOwnSamplersAsItsOwnOption) {
  EXPECT_EQ(shown("[DEFAULT]\nthin = 3\n[runtime]\nsampler = emcee nuts", {"samplers"}),
            "{ nuts = { thin = 3 } }");
}

TEST_F(Translation, AListOfSamplersNamesItsChains) {
  const IniPipeline result =
      translate("[runtime]\nsampler = maxlike emcee maxlike nuts\n[output]\nfilename = o/c.1");
  std::vector<std::string> chains;
  for (const IniStage& stage : result.extras.stages) chains.push_back(stage.chain);
  EXPECT_THAT(chains,
              ElementsAre("o/c.1.maxlike.0.txt", "o/c.1.emcee.txt", "o/c.1.maxlike.1.txt", "o/c.1.txt"));
  EXPECT_EQ(to_inline_toml(*result.pipeline.find("run")),
            R"({ output = "o/c.1.ergode", sampler = ["optimize", "ensemble", "optimize", "nuts"] })");
  EXPECT_THAT(result.pipeline.find("stop")->keys(), IsEmpty());
}

TEST_F(Translation, MapsOptionsWhoseMeaningDependsOnMore) {
  const std::string walk = "[runtime]\nsampler = metropolis\n[metropolis]\nRconverge = 0.5\ncovmat = ";
  EXPECT_EQ(shown(walk + folder_.write("sd.txt", "# sd\n0.1\n0.2\n").string(), {"samplers", "metropolis"}),
            "{ width = [0.1, 0.2] }");
  EXPECT_THAT(shown(walk + folder_.write("cov.txt", "1 0\n0 1\n").string(), {"samplers", "metropolis"}),
              Mentions("covariance"));
  EXPECT_EQ(shown(walk, {"stop"}), "{ draws = 5000 }");
  request_.parallel = true;
  EXPECT_EQ(shown(walk, {"stop"}), "{ rhat = 1.5 }");
  EXPECT_EQ(shown("[runtime]\nsampler = multinest\n[multinest]\nwrapped_params = S--b",
                  {"parameters", "s", "b", "periodic"}),
            "true");
}

TEST_F(Translation, AModuleKeepsOptionsThatShareANameWithTheHosts) {
  EXPECT_EQ(shown("[m]\ncache = /tmp/cache\ntimeout = 5\nempty =", {"modules", "m"}),
            R"({ library = "/m.so", timeout = 5, options = { cache = "/tmp/cache", timeout = 5 } })");
}

TEST_F(Translation, RefusesFaultsWithTheirLine) {
  EXPECT_THAT([&] { translate("[runtime]\nresume = maybe"); }, IsRefusedWith("p.ini:2", "T or F"));
  EXPECT_THAT([&] { translate("[runtime]\nsampler = emcee\n[emcee]\nwalkers = 2.5"); },
              IsRefusedWith("p.ini:4", "integer"));
  EXPECT_THAT([&] { translate("[output]\nfilename = x\n format = text"); },
              IsRefusedWith("p.ini:2", "indent"));
  request_.params = {"pipeline.modules=m n"};
  EXPECT_THAT([&] { translate(""); }, IsRefusedWith("-p pipeline.modules", "no section [n]"));
  EXPECT_THAT([&] { translate("[n]\nflie = n.so"); }, IsRefusedWith("p.ini:1", "needs 'file'", "'flie'"));
  request_.params = {"nodot=1"};
  EXPECT_THAT([&] { translate(""); }, IsRefusedWith("SECTION.KEY=VALUE"));
}

}  // namespace
}  // namespace ergode::core
