#include <boost/math/quadrature/tanh_sinh.hpp>
#include <cmath>
#include <numbers>

#include "config/toml.hpp"
#include "harness/errors.hpp"
#include "harness/folders.hpp"
#include "harness/property.hpp"
#include "model/parameter_space.hpp"

namespace ergode::core {
namespace {

using std::numbers::pi;
using test::IsRefusedWith;
using testing::ElementsAre;

constexpr double inf = std::numeric_limits<double>::infinity();

Setting tree_of(const std::string& lines) {
  return parse_toml("[parameters.s]\n" + lines, working_source("p.toml"));
}

ParameterSpace space_of(const std::string& lines) { return ParameterSpace(tree_of(lines)); }

double log_prior(const std::string& table, double x) {
  return space_of("a = { " + table + " }").log_prior(&x);
}

TEST(Priors, MatchClosedForms) {
  const auto expect = [](const std::string& table, double x, double density) {
    EXPECT_NEAR(log_prior(table, x), std::log(density), 1e-12) << table;
  };
  expect("min = -1, max = 3", 3, 0.25);
  expect("prior = 'loguniform', min = 1, max = 100", 5, 1 / (5 * std::log(100)));
  expect("prior = 'normal', mean = 1, sd = 2", 3, std::exp(-0.5) / (2 * std::sqrt(2 * pi)));
  expect("prior = 'normal', mean = 0, sd = 1, min = 0", 0, 2 / std::sqrt(2 * pi));
  expect("prior = 'lognormal', mu = 1, sigma = 0.5", 1, std::exp(-2) / (0.5 * std::sqrt(2 * pi)));
  expect("prior = 'exponential', scale = 2", 1, std::exp(-0.5) / 2);
  expect("prior = 'exponential', rate = 2, min = 5000", 5001, 2 * std::exp(-2));
  expect("prior = 'gamma', shape = 3, scale = 2", 4, std::exp(-2));
  expect("prior = 'gamma', shape = 1, rate = 4", 0, 4);
  expect("prior = 'beta', alpha = 2, beta = 3", 0.25, 12 * 0.25 * 0.75 * 0.75);
  expect("prior = 'cauchy', location = 1, scale = 2, min = -1, max = 3", 1, 1 / pi);
  expect("prior = 'tabulated', x = [0, 1, 3], density = [0, 6, 0]", 2, 1.0 / 3);
  expect("prior = 'tabulated', x = [0, 1, 3], density = [0, 6, 0], max = 1", 0.5, 1);
  expect("prior = 'tabulated', x = [0, 1, 3], density = [0, 6, 0], normalise = false", 2, 3);
}

TEST(Priors, KeepTheirPrecisionInTailsAndSlivers) {
  // At a cut z far out, the density is the inverse Mills ratio: z + 1/z - 2/z^3 + 10/z^5.
  const double mills = 30 + 1 / 30.0 - 2 / std::pow(30, 3) + 10 / std::pow(30, 5);
  EXPECT_NEAR(normal_prior(0, 1, {30, inf})->log_density(30), std::log(mills), 1e-9);
  EXPECT_NEAR(normal_prior(0, 1, {-inf, -30})->log_density(-30), std::log(mills), 1e-9);
  EXPECT_NEAR(normal_prior(0, 1, {30, inf})->inverse_cdf(0.5), 30 + std::log(2) / 30, 1e-4);
  EXPECT_NEAR(normal_prior(0, 1e30, {0, 4})->log_density(1), -std::log(4), 1e-12);
  EXPECT_NEAR(normal_prior(0, 1e30, {0, 4})->inverse_cdf(0.25), 1, 1e-12);
  EXPECT_NEAR(loguniform_prior({1e-300, 1e300})->inverse_cdf(0.5), 1, 1e-12);
  EXPECT_NEAR(normal_prior(5, 2)->scale(), 2, 1e-12);
}

double between(double low, double high) {
  return std::lerp(low, high, *rc::gen::resize(100, rc::gen::inRange(0, 1'000'001)) / 1e6);
}

PriorPointer any_prior(double lowest_shape) {
  const int kind = static_cast<int>(between(0, 7.99));
  const double a = between(lowest_shape, 9), b = between(lowest_shape, 9), centre = between(-2, 2);
  Range cut{between(0.01, 0.4), between(0.5, 3)};
  if (kind == 0) return uniform_prior(cut);
  if (kind == 1) return loguniform_prior(cut);
  if (between(0, 1) < 0.5) cut.lower = -inf;
  if (between(0, 1) < 0.5) cut.upper = inf;
  if (kind == 2) return normal_prior(centre, a, cut);
  if (kind == 3) return lognormal_prior(centre, a / 4, cut);
  if (kind == 4) return exponential_prior(a, cut);
  if (kind == 5) return gamma_prior(a, b, cut);
  if (kind == 6) return beta_prior(a, b, cut);
  return cauchy_prior(centre, a, cut);
}

TEST(PriorProperty, TheDensityIntegratesToTheCdfAndToOne) {
  boost::math::quadrature::tanh_sinh<double> quadrature;
  test::check_property(300, [&] {
    const PriorPointer prior = any_prior(1);
    const double u = between(0.01, 0.99), x = prior->inverse_cdf(u);
    const auto density = [&](double at) { return std::exp(prior->log_density(x + at)); };
    RC_ASSERT(std::abs(quadrature.integrate(density, prior->support().lower - x, 0.0) - u) < 1e-7);
    RC_ASSERT(std::abs(quadrature.integrate(density, 0.0, prior->support().upper - x) - (1 - u)) < 1e-7);
    RC_ASSERT(std::abs(prior->cdf(x) - u) < 1e-9);
  });
}

TEST(PriorProperty, TheDerivativeIsTheSlope) {
  test::check_property(300, [] {
    const PriorPointer prior = any_prior(1);
    const double x = prior->inverse_cdf(between(0.1, 0.9)), h = 1e-6 * prior->scale();
    const double slope = (prior->log_density(x + h) - prior->log_density(x - h)) / (2 * h);
    RC_ASSERT(std::abs(prior->derivative(x) - slope) < 1e-5 * (std::abs(slope) + 1 / prior->scale()));
  });
}

TEST(PriorProperty, TheWholeUnitIntervalMapsInOrderIntoThePrior) {
  test::check_property(300, [] {
    const PriorPointer prior = any_prior(0.1);
    double last = -inf;
    for (const double u : {0.0, 1e-300, 1e-9, 0.01, 0.5, 0.99, 1 - 1e-9, 1.0}) {
      const double x = prior->inverse_cdf(u);
      RC_ASSERT(std::isfinite(prior->log_density(x)));
      RC_ASSERT(x >= last - 1e-12);
      last = x;
    }
  });
}

TEST(PriorProperty, ATableWithGapsInvertsItsCdf) {
  test::check_property(300, [] {
    std::vector<double> x{0, 1}, density{between(0, 1), 1};
    for (int i = 0; i < 6; ++i) {
      x.push_back(x.back() + between(0.1, 2));
      density.push_back(std::max(between(-2, 3), 0.0));
    }
    const PriorPointer prior = tabulated_prior(x, density, {between(-1, 0.9), between(1, 9)});
    const double u = between(0, 1), point = prior->inverse_cdf(u);
    RC_ASSERT(std::abs(prior->cdf(point) - u) < 1e-9);
    RC_ASSERT(std::isfinite(prior->log_density(point)));
  });
}

TEST(SpaceProperty, WrappingKeepsTheAngleAndTheUnitCubeRoundTrips) {
  const ParameterSpace space = space_of(
      "angle = { min = -3.141592653589793, max = 3.141592653589793, periodic = true }\n"
      "v = { size = 2, prior = 'normal', mean = [0, 10], sd = 2, min = -1 }");
  test::check_property(300, [&] {
    const std::array<double, 3> u{between(0, 1), between(0.001, 0.999), between(0.001, 0.999)};
    std::array<double, 3> x{}, back{};
    space.from_unit(u.data(), x.data());
    space.to_unit(x.data(), back.data());
    for (int i = 0; i < 3; ++i) RC_ASSERT(std::abs(back[i] - u[i]) < 1e-12);

    const double angle = x[0] = between(-100, 100);
    space.wrap(x.data());
    RC_ASSERT(x[0] >= -pi && x[0] < pi);
    RC_ASSERT(std::abs(std::remainder(x[0] - angle, 2 * pi)) < 1e-12);
  });
}

TEST(ParameterSpace, LaysOutSampledAndFixedParameters) {
  Setting tree = tree_of(
      "Z = { min = 0, max = 4, label = '$\\zeta$' }\nn = 3\n"
      "v = { size = 2, prior = 'normal', mean = [1, 2], sd = 0.5, label = 'v' }");
  const ParameterSpace space(tree);
  EXPECT_THAT(space.names(), ElementsAre("s.z", "s.v_0", "s.v_1"));
  EXPECT_THAT(space.labels(), ElementsAre("\\zeta", "{v}_{0}", "{v}_{1}"));
  EXPECT_THAT(space.start(), ElementsAre(2, 1, 2));
  EXPECT_EQ(space.fixed().at(0).value.view().type, ERGODE_INTEGER);

  std::array<double, 3> x{1, 1.5, 2}, gradient{};
  EXPECT_NEAR(space.log_prior(x.data(), gradient.data()), -std::log(4) - 0.5 - std::log(2 * pi * 0.25),
              1e-12);
  EXPECT_THAT(gradient, ElementsAre(0, -2, 0));
  for (const double outside : {4.5, inf, std::nan("")}) {
    x[0] = outside;
    EXPECT_EQ(space.log_prior(x.data()), -inf);
    EXPECT_THAT(space.refusal(x.data()).value(), testing::HasSubstr("s.z"));
  }
  write_resolved_parameters(space, tree);
  EXPECT_EQ(to_inline_toml(*tree.find_path({"parameters", "s", "v", "start"})), "[1.0, 2.0]");
}

TEST(ParameterSpace, ReadsATabulatedPriorFromAFile) {
  const test::Scratch folder;
  const auto with_file = [&](const char* text) {
    return "prior = 'tabulated', file = '" + folder.write("t.csv", text).string() + "'";
  };
  EXPECT_NEAR(log_prior(with_file("x;p\r\n2;0\r\n1;0,5\r\n0;0\r\n"), 1), 0, 1e-12);
  EXPECT_THAT([&] { log_prior(with_file("0 1\n1 -1\n2 1\n"), 0); },
              IsRefusedWith("p.toml:2", "t.csv:2", "density"));
}

TEST(ParameterSpace, RefusesBadParametersWithTheirLine) {
  const auto expect = [](const std::string& lines, const char* message) {
    EXPECT_THAT([&] { space_of(lines); }, IsRefusedWith("p.toml:2", message)) << lines;
  };
  expect("a = { min = 1, max = 1 }", "must be below max");
  expect("a = { min = 0, max = 1, start = 2 }", "outside the prior");
  expect("a = { min = 0 }", "needs 'max'");
  expect("a = { min = 0, max = inf }", "finite");
  expect("a = { min = 0, max = '1' }", "must be a number");
  expect("a = { min = 0, max = 1, strat = 0 }", "nearest is 'start'");
  expect("a = { prior = 'gaussian' }", "nearest is 'normal'");
  expect("a = { prior = 'normal', mean = 0, sd = 0 }", "above 0");
  expect("a = { prior = 'normal', mean = 0, sd = 1, min = 50 }", "no probability");
  expect("a = { prior = 'normal', mean = 0, sd = 1, periodic = true }", "periodic");
  expect("a = { prior = 'beta', alpha = 1, beta = 1, min = 2 }", "lives on [0, 1]");
  expect("a = { prior = 'loguniform', min = 0, max = 1 }", "above 0");
  expect("a = { size = 3, min = [0, 1], max = 2 }", "'size' is 3");
  expect("a = { size = 1000000000000, min = 0, max = 1 }", "limit");
  expect("a = { min = 0, max = 1, label = \"\\theta\" }", "single quotes");
  expect("'a b' = 1", "cannot name");
  expect("a = nan", "nan");
  EXPECT_THAT([] { space_of("a = 1\nA = 2"); }, IsRefusedWith("p.toml:3", "two parameters"));
  EXPECT_THAT([] { space_of("min = 0\nmax = 1"); }, IsRefusedWith("needs a section"));
}

}  // namespace
}  // namespace ergode::core
