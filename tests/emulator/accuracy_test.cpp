// The emulator is right in few calls, or says that it is not.
#include <algorithm>

#include "staged_run.hpp"

namespace ergode::test {
namespace {

class Learnable : public testing::TestWithParam<std::string> {};

TEST_P(Learnable, IsRightInFewCalls) {
  const StagedRun staged(GetParam());
  ASSERT_STATUS(staged.run(), 0);
  staged.expect_right();
  EXPECT_LE(staged.slow_calls(), 600);
  EXPECT_GE(staged.summary().number("/diagnostics/audit/calls"), 100);
}

INSTANTIATE_TEST_SUITE_P(Emulator, Learnable, testing::Values("ode", "signs", "gentle", "shelf", "disc"),
                         [](const auto& named) { return named.param; });

TEST(Emulator, KeepsOutOfWhereTheTheoryRefuses) {
  for (const char* name : {"plane", "corner"}) {
    SCOPED_TRACE(name);
    const StagedRun staged(name);
    ASSERT_STATUS(staged.run(), 0);
    staged.expect_right();
    EXPECT_LE(staged.slow_calls(), 600);
    for (const std::vector<double>& draw : staged.draws()) ASSERT_FALSE(staged.problem.theory(draw).empty());
  }
}

TEST(Emulator, WarnsOfRefusalsAtScatteredPoints) {
  const StagedRun staged("scattered");
  ASSERT_STATUS(staged.run(), 0);
  staged.expect_right();
  EXPECT_THAT(staged.summary().text("/warnings"), Mentions("scattered points"));
}

TEST(Emulator, LearnsDerivedValues) {
  const StagedRun staged("signs");
  ASSERT_STATUS(staged.run(), 0);
  const double sd = staged.summary().number("/parameters/theory.last/sd");
  double squares = 0;
  const auto draws = staged.draws();
  for (const std::vector<double>& draw : draws)
    squares += std::pow(draw.back() - staged.problem.theory(draw).back(), 2);
  EXPECT_LT(std::sqrt(squares / static_cast<double>(draws.size())), 0.1 * sd);
}

// The shelf holds a three-hundredth of the mass and nine tenths of a variance. Only the probes of the tails
// find it.
TEST(Emulator, IsNotFooledByAFarShelf) {
  const StagedRun staged("far_shelf");
  ASSERT_STATUS(staged.run({"stop.ess=200", "samplers.emulator.max_calls=300"}), 3);
  EXPECT_THAT(staged.summary().text("/warnings"), Mentions("thin tail", "too narrow in x.p0"));
}

TEST(Emulator, SaysThatThereIsAnotherMode) {
  for (const char* name : {"mirrored", "lopsided"}) {
    const StagedRun staged(name);
    ASSERT_STATUS(staged.run({"stop.ess=200"}), 3);
    EXPECT_THAT(staged.summary().text("/warnings"), Mentions("another mode")) << name;
  }
}

/// Over the draws, of the first parameter times its ripple. Where the ripple is positive the posterior leans
/// to the left.
double ripple_moment(const StagedRun& staged) {
  double sum = 0;
  const auto draws = staged.draws();
  for (const std::vector<double>& draw : draws) sum += draw[0] * std::sin(ripple_frequency * draw[0]);
  return sum / static_cast<double>(draws.size());
}

TEST(Emulator, DoubtsWhatItCannotLearnAndCountsTheError) {
  const StagedRun staged("rippled");
  ASSERT_STATUS(staged.run({"samplers.emulator.max_calls=200"}), 3);
  const Json summary = staged.summary();
  EXPECT_THAT(summary.text("/warnings"), Mentions("did not become accurate", "exact = true"));
  const double sd = summary.number("/parameters/x.p0/sd");
  EXPECT_GT(summary.number("/parameters/x.p0/mcse"),
            1.5 * sd / std::sqrt(summary.number("/parameters/x.p0/ess_bulk")));
  EXPECT_NEAR(ripple_moment(staged), 0, 0.1);
}

// Given the ripple s, x is normal about -s / 2, so the moment is -E[s²] / 2 = -1/4.
TEST(Emulator, ExactDrawsAreRightWhereTheEmulatorIsNot) {
  const StagedRun staged("rippled");
  ASSERT_STATUS(staged.run({"samplers.emulator.max_calls=200", "samplers.emulator.exact=true"}), 0);
  staged.expect_right();
  EXPECT_NEAR(ripple_moment(staged), -0.25, 0.09);
  EXPECT_EQ(staged.summary().text("/diagnostics/draws"), "exact");
  for (const std::vector<double>& draw : staged.draws("loglike"))
    ASSERT_NEAR(draw.back(), staged.problem.loglike(std::span(draw).first(draw.size() - 1)), 1e-2);
}

TEST(Emulator, ExactDrawsTakeAboutOneCallEach) {
  const StagedRun staged("signs");
  ASSERT_STATUS(staged.run({"samplers.emulator.exact=true"}), 0);
  staged.expect_right();
  EXPECT_LE(staged.slow_calls(), 2300);
}

}  // namespace
}  // namespace ergode::test
