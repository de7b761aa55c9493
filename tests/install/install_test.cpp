// Follows a user from `cmake --install` on, in a tree that has been moved since.
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <sstream>

#include "harness/errors.hpp"
#include "harness/program.hpp"
#include "harness/run_results.hpp"
#include "support/files.hpp"

namespace ergode::test {
namespace {

using testing::Not;

class Installed : public testing::Test {
 protected:
  void SetUp() override {
    succeed("cmake --install '" + build_folder().string() + "' --prefix first && mv first 'moved tree'");
  }

  Outcome shell(const std::string& script) const {
    const std::string path = (prefix / "bin").string() + ":" ERGODE_CMAKE_FOLDER;
    return Process({"/bin/bash", "-ec", "unset ERGODE_PATH; PATH='" + path + "':$PATH\n" + script},
                   folder.path())
        .wait();
  }

  std::string succeed(const std::string& script) const {
    const Outcome outcome = shell(script);
    EXPECT_EQ(outcome.status, 0) << script << '\n' << outcome.out << outcome.err;
    return outcome.out;
  }

  /// Within four standard errors, at the default stop rule's ESS of 1,000.
  void expect_posterior(const std::string& output, const std::string& name, double mean, double sd) const {
    const Json summary = read_summary(folder / output);
    EXPECT_NEAR(summary.number("/parameters/" + name + "/mean"), mean, 4 * sd / std::sqrt(1000)) << name;
    EXPECT_NEAR(summary.number("/parameters/" + name + "/sd"), sd, 4 * sd / std::sqrt(1000)) << name;
  }

  Scratch folder;
  std::filesystem::path prefix = folder / "moved tree";
};

TEST_F(Installed, RunsTheDesiFitAndNamesNoBuildFolder) {
  succeed("ergode run 'moved tree/share/ergode/pipelines/desi_bao.toml' --output desi");
  expect_posterior("desi", "cosmological_parameters.omega_m", 0.2978, 0.0086);
  expect_posterior("desi", "cosmological_parameters.rdh", 101.52, 0.74);
  // The library's plain name is a link to its version, in the same folder. No link may lead elsewhere.
  EXPECT_EQ(succeed("find 'moved tree' -lname '*/*' -o -xtype l"), "");
  const std::string libraries =
      succeed("find 'moved tree' -name '*.so' -o -type f -name ergode -path '*/bin/*' | xargs -d '\\n' ldd");
  EXPECT_THAT(libraries, Not(Mentions("not found")));
  EXPECT_THAT(libraries, Not(Mentions(build_folder().string())));
  EXPECT_EQ(shell("grep -rIF '" + build_folder().string() + "' 'moved tree'").out, "");
}

TEST_F(Installed, HasAManualAndCompletion) {
  EXPECT_THAT(folder.read(prefix / "share/man/man1/ergode.1"), Mentions("ergode run", "\\-\\-resume"));
  const auto complete = [&](const std::string& words) {
    return succeed("source 'moved tree/share/bash-completion/completions/ergode'; COMP_WORDS=(ergode " +
                   words +
                   "); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _ergode ergode \"${COMP_WORDS[-1]}\" "
                   "\"${COMP_WORDS[-2]}\"; echo -n ${COMPREPLY[*]}");
  };
  EXPECT_EQ(complete("ru"), "run");
  EXPECT_EQ(complete("run --res"), "--resume");
  EXPECT_EQ(complete("new --l"), "--language");
  EXPECT_EQ(complete("run --sampler metr"), "metropolis");
  EXPECT_EQ(complete("run --sampler backg"), "");
  EXPECT_EQ(complete("describe backg"), "background");
}

TEST_F(Installed, BuildsAModuleWithPkgConfig) {
  succeed(R"(ergode new module fit --language c; cd fit; mkdir build
             flags=$(PKG_CONFIG_PATH='../moved tree/lib/pkgconfig' pkg-config --cflags ergode)
             eval cc -shared -fPIC -Wall -Wextra -Werror -o build/fit.so fit.c -lm $flags
             ergode check pipeline.toml)");
}

TEST_F(Installed, TheLibraryExampleGivesTheLeastSquaresLine) {
  const std::string out =
      succeed("cmake -S 'moved tree/share/ergode/examples/library' -B line; cmake --build line; line/line");
  // The prior of the intercept is too wide to matter. The x values have a sum of squares of 10 about their
  // mean.
  const double slope = 2.03, slope_sd = 0.5 / std::sqrt(10);
  double mean = 0, sd = 0;
  std::string name, plus_or_minus;
  ASSERT_THAT(out, Mentions("Converged (metropolis)", "params.slope"));
  std::istringstream(out.substr(out.find("params.slope"))) >> name >> mean >> plus_or_minus >> sd;
  EXPECT_NEAR(mean, slope, 4 * slope_sd / std::sqrt(1000));
  EXPECT_NEAR(sd, slope_sd, 4 * slope_sd / std::sqrt(1000));
  EXPECT_THAT(core::read_bytes(source_folder() / "docs/library.md"),
              Mentions(core::read_bytes(source_folder() / "examples/library/line.cpp")));
}

class ModuleScaffold : public Installed, public testing::WithParamInterface<std::string> {};

TEST_P(ModuleScaffold, GivesTheLeastSquaresLine) {
  const std::map<std::string, std::string> optional_parts = {
      {"fortran", "cosmosis/datablock/cosmosis_modules.mod"}, {"python", "bridges/python.so"}};
  if (optional_parts.contains(GetParam()) && !exists(prefix / "lib/ergode" / optional_parts.at(GetParam())))
    GTEST_SKIP() << "built without " << GetParam();
  succeed("ergode new module my-fit --language " + GetParam() +
          "; cd my-fit; cmake -B build; cmake --build build; ergode check pipeline.toml; ergode run "
          "pipeline.toml");

  std::ifstream table(folder / "my-fit/data.txt");
  table.ignore(999, '\n').ignore(999, '\n');
  double sum = 0, sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0;
  for (double x, y, error; table >> x >> y >> error;) {
    const double weight = 1 / (error * error);
    sum += weight, sum_x += weight * x, sum_y += weight * y, sum_xx += weight * x * x,
        sum_xy += weight * x * y;
  }
  const double determinant = sum * sum_xx - sum_x * sum_x;
  expect_posterior("my-fit/output", "line.slope", (sum * sum_xy - sum_x * sum_y) / determinant,
                   std::sqrt(sum / determinant));
  expect_posterior("my-fit/output", "line.intercept", (sum_xx * sum_y - sum_x * sum_xy) / determinant,
                   std::sqrt(sum_xx / determinant));

  const Outcome on_other_data = shell("cd my-fit; echo 4 9 1 >> data.txt; ergode run pipeline.toml --resume");
  EXPECT_EQ(on_other_data.status, 2);
  EXPECT_THAT(on_other_data.err, Mentions("data.txt has changed"));
}

INSTANTIATE_TEST_SUITE_P(, ModuleScaffold, testing::Values("cpp", "c", "fortran", "python"),
                         [](const auto& test) { return test.param; });

TEST_F(Installed, TheSamplerScaffoldRunsInParallelAndResumes) {
  succeed(R"(ergode new sampler walker; cd walker; cmake -B build; cmake --build build
             ergode run pipeline.toml --workers 1
             ergode run pipeline.toml --output parts --workers 2 --set stop.max_evaluations=3000 || test $? = 3
             ergode run pipeline.toml --output parts --workers 2 --resume)");
  expect_posterior("walker/output", "test.a", 1, 0.5);
  expect_posterior("walker/output", "test.b", -2, 3);
  EXPECT_TRUE(chain_bytes(folder / "walker/output") == chain_bytes(folder / "walker/parts"));
}

TEST_F(Installed, HasTheKitsLibrariesAndItsOldPaths) {
  std::filesystem::copy(source_folder() / "tests/compatibility/released_kit.cpp", folder.path());
  folder.write("CMakeLists.txt", R"(cmake_minimum_required(VERSION 3.25)
    project(Mine CXX)
    find_package(Ergode REQUIRED COMPONENTS gradient_kit surrogate_kit)
    ergode_add_sampler(mine released_kit.cpp)
    target_link_libraries(sampler_mine PRIVATE Ergode::gradient_kit Ergode::surrogate_kit))");
  // The libraries take minutes to compile, so only the sampler's own file is.
  succeed("cmake -B build -G 'Unix Makefiles' -DCMAKE_BUILD_TYPE=None; make -C build released_kit.cpp.o");
}

TEST_F(Installed, NewRefusesWhatItCannotMake) {
  folder.write("taken/notes.txt", "mine");
  for (const auto& [arguments, cause] :
       std::map<std::string, std::string>{{"module taken", "already exists"},
                                          {"module 'a b'", "cannot be a name"},
                                          {"module a -l cobol", "fortran"},
                                          {"sampler a -l python", "takes cpp"},
                                          {"modul a", "a module or a sampler"}}) {
    const Outcome outcome = shell("ergode new " + arguments);
    EXPECT_EQ(outcome.status, 2) << arguments;
    EXPECT_THAT(outcome.err, Mentions(cause));
  }
  EXPECT_EQ(succeed("ls . taken | xargs"), ".: moved tree taken taken: notes.txt\n");
}

/// Runs the page's `sh` blocks, and writes each block that follows "Save this as `FILE`".
TEST_F(Installed, TheTutorialWorksWordForWord) {
  std::istringstream page(core::read_bytes(source_folder() / "docs/tutorial.md"));
  const std::string save = "Save this as `";
  std::string script, file, line;
  while (std::getline(page, line)) {
    if (const std::size_t at = line.find(save); at != std::string::npos)
      file = line.substr(at + save.size(), line.find('`', at + save.size()) - at - save.size());
    if (!line.starts_with("```")) continue;
    const bool is_script = line == "```sh";
    std::string block;
    while (std::getline(page, line) && line != "```") block += line + '\n';
    if (is_script) script += block;
    if (!is_script && !file.empty())
      script += "cat > " + std::exchange(file, "") + " <<'END'\n" + block + "END\n";
  }
  succeed(script);
  EXPECT_THAT(folder.read("decay/output/report.html"), Mentions("<svg", "lifetime"));
  // By quadrature over the page's table.
  for (const std::string output : {"output", "rsap", "malts", "hmc", "surrogate_hmc"})
    expect_posterior("decay/" + output, "decay.lifetime", 2.8964, 0.2123);
}

/// Builds only the project's own module: all of Ergode again would double the time of CI.
TEST(FetchContent, GivesTheSdkAndTheProgramWithoutTheTests) {
  const Scratch folder;
  folder.write("CMakeLists.txt", R"(
    cmake_minimum_required(VERSION 3.25)
    project(User LANGUAGES C CXX)
    include(FetchContent)
    FetchContent_Declare(Ergode SOURCE_DIR "${ERGODE}")
    FetchContent_MakeAvailable(Ergode)
    ergode_add_module(mine "${ERGODE}/scaffolds/module/c/NEW_NAME.c")
    if(TARGET ergode_test_harness OR NOT TARGET Ergode::ergode OR CMAKE_BUILD_TYPE)
      message(FATAL_ERROR "Ergode added its tests, hid its program or set the build type")
    endif())");
  const std::string script =
      "PATH='" ERGODE_CMAKE_FOLDER "':$PATH; cmake -B build '-DERGODE=" + source_folder().string() +
      "'; cmake --build build --target module_mine; cmake --install build --prefix user";
  const Outcome outcome = Process({"/bin/bash", "-ec", script}, folder.path()).wait();
  EXPECT_EQ(outcome.status, 0) << outcome.out << outcome.err;
  EXPECT_TRUE(exists(folder / "build/mine.so"));
  EXPECT_FALSE(exists(folder / "user/bin"));
}

}  // namespace
}  // namespace ergode::test
