// The look for another mode, on densities that are given outright.
#include "driver/missed_mode.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <ergode/random.hpp>

namespace ergode::test {
namespace {

using namespace core;

TEST(MissedMode, IsFoundBehindAValleyThatLiesCloseToTheDraws) {
  // Two lognormals, of which the second holds an eighth of the mass, a hundred times further from 0.
  const auto complete = [](double* point) {
    const double x = point[0], first = std::log(x) / 0.6, second = std::log(x / 100) / 0.6;
    point[1] = x > 0 ? -std::log(x) : -INFINITY;
    point[2] =
        x > 0 ? std::log(std::exp(-first * first / 2) + std::exp(-2 - second * second / 2)) : -INFINITY;
  };
  Random random(1);
  std::vector<std::array<double, 3>> points(20'000);
  std::vector<WeightedPoint> draws;
  for (auto& point : points) {
    point[0] = std::exp(0.6 * random.normal());
    complete(point.data());
    draws.push_back({point.data(), 1});
  }
  std::vector<double> far{400, 0, 0};
  complete(far.data());
  const auto evaluate = [&](std::vector<double>& batch) {
    for (std::size_t at = 0; at < batch.size(); at += 3) complete(&batch[at]);
  };
  const auto missed = find_missed_mode({.sampled = {{"p.x"}}}, draws, {far}, evaluate, 1);
  ASSERT_TRUE(missed);
  EXPECT_TRUE(missed->spoils_widths);
}

TEST(MissedMode, IsFoundThoughOneDrawStrayedIntoIt) {
  // A normal, and at 20 another with 1% of the mass. That adds 4 to the variance, and one draw adds 0.08.
  const auto complete = [](double* point) {
    const double x = point[0];
    point[1] = 0;
    point[2] = std::log(std::exp(-x * x / 2) + 0.01 * std::exp(-(x - 20) * (x - 20) / 2));
  };
  Random random(1);
  std::vector<std::array<double, 3>> points(5000);
  std::vector<WeightedPoint> draws;
  for (auto& point : points) {
    point[0] = draws.empty() ? 20.5 : random.normal();
    complete(point.data());
    draws.push_back({point.data(), 1});
  }
  const auto evaluate = [&](std::vector<double>& batch) {
    for (std::size_t at = 0; at < batch.size(); at += 3) complete(&batch[at]);
  };
  const std::vector<double> stray(points[0].begin(), points[0].end());
  const auto missed = find_missed_mode({.sampled = {{"p.x"}}}, draws, {stray}, evaluate, 1);
  ASSERT_TRUE(missed);
  EXPECT_TRUE(missed->spoils_widths);
}

TEST(MissedMode, SpoilsTheWidthsByItsMassAndNotByItsHeightAlone) {
  Random random(1);
  std::vector<std::array<double, 4>> points(5'000);
  std::vector<WeightedPoint> draws;
  for (auto& point : points) {
    const double x = random.normal(), y = random.normal();
    point = {x, y, 0, -(x * x + y * y) / 2};
    draws.push_back({point.data(), 1});
  }
  // A peak 8 widths away and 4.5 lower adds 0.7 width^2 to the variance.
  for (const double width : {0.15, 1.0}) {
    const auto evaluate = [&](std::vector<double>& batch) {
      for (double* point = batch.data(); point != batch.data() + batch.size(); point += 4) {
        const double first = std::hypot(point[0], point[1]),
                     second = std::hypot(point[0] - 8, point[1]) / width;
        point[2] = 0;
        point[3] = std::log(std::exp(-first * first / 2) + std::exp(-4.5 - second * second / 2));
      }
    };
    const auto missed =
        find_missed_mode({.sampled = {{"p.x"}, {"p.y"}}}, draws, {{8, 0, 0, -4.5}}, evaluate, 1);
    ASSERT_TRUE(missed) << width;
    EXPECT_EQ(missed->spoils_widths, width == 1) << width;
  }
}

TEST(MissedMode, IsNotASpikeOfOnePriorInTheTailOfAnotherParameter) {
  // ln x is uniform from -9 to 0, and y is exponential, so there is one mode.
  const auto complete = [](double* point) {
    const bool inside = point[0] >= std::exp(-9) && point[0] <= 1 && point[1] >= 0;
    point[2] = inside ? -std::log(point[0]) : -INFINITY;
    point[3] = inside ? -point[1] : -INFINITY;
  };
  Random random(1);
  std::vector<std::array<double, 4>> points(20'000);
  std::vector<WeightedPoint> draws;
  for (auto& point : points) {
    // The draws that reach furthest in y lie far from the spike.
    point[0] = std::exp(random.uniform(-9, 0));
    do {
      point[1] = -std::log(random.uniform());
    } while (point[1] > (point[0] < 0.01 ? 4 : 6));
    complete(point.data());
    draws.push_back({point.data(), 1});
  }
  std::vector<double> far{std::exp(-8.9), 9, 0, 0};
  complete(far.data());
  int calls = 0;
  const auto evaluate = [&](std::vector<double>& batch) {
    for (std::size_t at = 0; at < batch.size(); at += 4, ++calls) complete(&batch[at]);
  };
  EXPECT_FALSE(find_missed_mode({.sampled = {{"p.x"}, {"p.y"}}}, draws, {far}, evaluate, 1));
  EXPECT_GT(calls, 7) << "the line to the far point must cross a valley";
}

}  // namespace
}  // namespace ergode::test
