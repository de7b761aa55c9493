#include "report/density.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <boost/random/normal_distribution.hpp>
#include <cmath>
#include <functional>
#include <random>

#include "report/latex.hpp"

namespace ergode::test {
namespace {

using namespace core::report;

/// Weighted pairs made from pairs of unit normal draws.
struct Pairs {
  explicit Pairs(const std::function<double(double&, double&)>& shape) : values(2 * count) {
    std::mt19937_64 random(1);
    boost::random::normal_distribution<> normal;
    double total = 0, squares = 0;
    for (std::size_t i = 0; i < count; ++i) {
      double &x = values[2 * i] = normal(random), &y = values[2 * i + 1] = normal(random);
      sample.points.push_back({&x, shape(x, y)});
      sample.half.push_back(i % 2);
      total += sample.points.back().weight;
    }
    for (core::WeightedPoint& point : sample.points) squares += std::pow(point.weight /= total, 2);
    sample.effective_size = 1 / squares;
  }
  auto regions(const core::Column& x = {}) const {
    return credible_regions(sample, {sample, 0, x}, {sample, 1, {}});
  }

  static constexpr std::size_t count = 20'000;
  std::vector<double> values;
  Sample sample;
};

/// Holes run the other way round, and so count against it.
double area_of(const std::vector<Loop>& loops) {
  double twice = 0;
  for (const Loop& loop : loops)
    for (std::size_t i = 0; i < loop.size(); ++i)
      twice += (loop[i].x - loop[(i + 1) % loop.size()].x) * (loop[i].y + loop[(i + 1) % loop.size()].y);
  return std::abs(twice / 2);
}

/// Checks the areas against those of a unit normal's regions times `scale`.
void expect_areas(const std::array<std::vector<Loop>, 2>& regions, double scale, double tolerance = 0.05) {
  EXPECT_NEAR(area_of(regions[0]) / (-2 * M_PI * std::log(0.32) * scale), 1, tolerance);
  EXPECT_NEAR(area_of(regions[1]) / (-2 * M_PI * std::log(0.05) * scale), 1, tolerance);
}

TEST(Density, AThinSlantedRidgeKeepsItsArea) {
  expect_areas(Pairs([](double& x, double& y) { return y = 1e6 + x + 0.01 * y, 1; }).regions(), 0.01);
}

TEST(Density, WeightsCount) {
  const Pairs narrowed([](double& x, double&) { return std::exp(-1.5 * x * x); });
  expect_areas(narrowed.regions(), 0.5);
}

TEST(Density, StopsAtABoundWithoutSagging) {
  const Pairs folded([](double& x, double&) { return x = std::abs(x), 1; });
  const core::Column bounded{.lower = 0};
  const auto regions = folded.regions(bounded);
  expect_areas(regions, 0.5);
  EXPECT_EQ(std::ranges::min(regions[0].at(0), {}, &Point::x).x, 0);
  for (const Point& point : density_curve(folded.sample, {folded.sample, 0, bounded}))
    EXPECT_NEAR(point.y, std::exp(-point.x * point.x / 2), 0.05) << point.x;
}

TEST(Density, ResolvesSeparateModesAndACurvedRidge) {
  int turn = 0;
  const auto modes = Pairs([&](double& x, double&) { return x += ++turn % 4 < 2 ? 12 : -12, 1; }).regions();
  EXPECT_EQ(modes[0].size(), 2U);
  expect_areas(modes, 2);
  // Bending keeps areas. Smoothing must cost some in the thin arms.
  expect_areas(Pairs([](double& x, double& y) { return y = x * x + 0.5 * y, 1; }).regions(), 0.5, 0.15);
}

TEST(Labels, CommonLatexBecomesSymbols) {
  EXPECT_EQ(from_latex("\\Omega_m h^2").html(),
            R"(<span class="math">Ω<sub><i>m</i></sub> <i>h</i><sup>2</sup></span>)");
  EXPECT_EQ(from_latex("$\\log_{10} M_{\\rm \\odot}$").plain(), "log10 M⊙");
  EXPECT_EQ(from_latex("\\frac{\\hat a}{\\unknown}").plain(), "a\u0302/unknown");
  EXPECT_EQ(from_latex("}{<_\\").plain(), "<");
  EXPECT_EQ(from_latex(std::string(1'000'000, '{')).plain(), "…");
}

TEST(Ticks, AreRoundAndDistinct) {
  const auto texts = [](Range range, int most) {
    std::string all;
    for (const Tick& tick : round_ticks(range, most)) all += tick.text + " ";
    return all;
  };
  EXPECT_EQ(texts({-0.13, 0.21}, 4), "−0.1 0.0 0.1 0.2 ");
  EXPECT_EQ(texts({1.95e-9, 2.25e-9}, 4), "2.0e-9 2.1e-9 2.2e-9 ");
  EXPECT_EQ(texts({1040.85, 1041.15}, 3), "1040.9 1041.0 1041.1 ");
}

}  // namespace
}  // namespace ergode::test
