// The evidence of surrogate_hmc, against closed forms.
#include <kit/surrogate/normal_reference.hpp>
#include <numbers>

#include "runs.hpp"

namespace ergode::test {
namespace {

using std::numbers::pi;
using surrogate::Index, surrogate::MatrixXd, surrogate::VectorXd;

// x₀ is a unit normal, x₁ - x₀² another, and x₂ a normal of sd 1.5 cut to one period about ±π.
TEST(NormalReference, NormalisesACurvedAndPeriodicDensityDespiteAFewStrayRows) {
  const auto density = [](const VectorXd& x) {
    return -0.5 * (x[0] * x[0] + std::pow(x[1] - x[0] * x[0], 2) +
                   std::pow(std::remainder(x[2] - pi, 2 * pi) / 1.5, 2));
  };
  Random random(1);
  const auto draw = [&](Index count) {
    MatrixXd rows(count, 3);
    for (Index k = 0; k < count; ++k) {
      double angle = HUGE_VAL;
      while (std::abs(angle) > pi) angle = 1.5 * random.normal();
      rows(k, 0) = random.normal();
      rows(k, 1) = rows(k, 0) * rows(k, 0) + random.normal();
      rows(k, 2) = std::remainder(angle + pi, 2 * pi);
    }
    return rows;
  };
  MatrixXd fitted = draw(1000);
  fitted.topLeftCorner(20, 2).setConstant(1e4);
  VectorXd periods = VectorXd::Zero(3);
  periods[2] = 2 * pi;
  const surrogate::BridgeDraws draws =
      surrogate::NormalReference(fitted, periods).bridge(density, draw(20000), {0.003, 1e6}, random);
  const double log_integral =
      std::log(std::pow(2 * pi, 1.5) * 1.5 * std::erf(pi / 1.5 / std::numbers::sqrt2));
  EXPECT_NEAR(bridge_estimate(draws).value, log_integral, 0.015);
  EXPECT_LT(draws.reference_count, 1e5);
}

class SurrogateEvidence : public GradientFree {
 protected:
  /// `integral` is of the likelihood. `pose` makes each prior 60 wide.
  double pull(double integral, int dimension) const {
    EXPECT_LT(number("/log_evidence/error"), 0.06);
    return (number("/log_evidence/value") - std::log(integral / std::pow(60, dimension))) /
           number("/log_evidence/error");
  }
};

TEST_F(SurrogateEvidence, IsRightOnACurvedRidge) {
  pose("twisted", 4);
  ASSERT_STATUS(run("surrogate_hmc"), 0);
  EXPECT_LT(std::abs(pull(4 * pi * pi, 4)), 3.5);
}

TEST_F(SurrogateEvidence, LeavesOutAForbiddenRegionAndThePointsThatFail) {
  pose("wedge", 3);
  ASSERT_STATUS(run("surrogate_hmc"), 0);
  const double beyond_the_wall = std::erfc(1 / std::numbers::sqrt2) / 2;
  EXPECT_LT(std::abs(pull(std::pow(2 * pi, 1.5) * beyond_the_wall * 19 / 20, 3)), 3.5);
}

TEST_F(SurrogateEvidence, HasHonestErrorsThoughTheModelIsWrong) {
  pose("cusp", 2);
  double chi_square = 0;
  for (int seed = 1; seed <= 6; ++seed) {
    ASSERT_STATUS(run("surrogate_hmc", {}, seed), 0);
    chi_square += std::pow(pull(4, 2), 2);
  }
  EXPECT_LT(chi_square, 22.5);  // p = 0.001
}

TEST_F(SurrogateEvidence, IsWithheldWithItsReasonWhereItCannotBeTrusted) {
  const auto expect_none = [&](const Words& settings, const std::string& reason) {
    EXPECT_THAT(run("surrogate_hmc", settings).status, testing::AnyOf(0, 3));
    EXPECT_FALSE(summary().has("/log_evidence/value")) << reason;
    EXPECT_THAT(summary().text("/diagnostics/why_no_evidence"), Mentions(reason));
  };
  pose("two_modes", Words(2, "min = -30, max = 30, start = 11"));
  expect_none({}, "missed");
  pose("cusp", 2);
  expect_none({"samplers.surrogate_hmc.max_training=0"}, "fell back");
  expect_none({"stop.draws=30"}, "too few moves");
}

}  // namespace
}  // namespace ergode::test
