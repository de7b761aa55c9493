// The estimate of what a tail holds beyond the draws, on densities that are given outright.
#include "driver/tail_probe.hpp"

#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <ergode/random.hpp>
#include <numbers>

namespace ergode::test {
namespace {

using namespace core;

constexpr std::size_t sample_size = 20'000;

/// x has the given density, and y follows it along a thin ridge. The draws of x end at `cut`, but for a pair
/// at plus and minus `outlier`.
struct CutSample {
  CutSample(double (*log_density)(double), double cut, double outlier = 0) {
    constexpr double slope = 30;
    const auto complete = [&](double* point) {
      point[2] = 0;
      point[3] = log_density(point[0]) - std::pow(point[1] - slope * point[0], 2) / 2;
    };
    Random random(1);
    std::vector<std::array<double, 4>> points(sample_size);
    std::vector<WeightedPoint> draws;
    for (auto& point : points) {
      do {
        point[0] = random.uniform(-cut, cut);
      } while (std::log(random.uniform()) > log_density(point[0]));
      if (draws.size() < 2) point[0] = draws.empty() ? outlier : -outlier;
      point[1] = slope * point[0] + random.normal();
      complete(point.data());
      draws.push_back({point.data(), 1});
    }
    bias = estimate_truncation_bias({.sampled = {{"p.x"}, {"p.y"}}}, draws, [&](std::vector<double>& batch) {
      for (std::size_t at = 0; at < batch.size(); at += 4, ++calls) complete(&batch[at]);
    });
  }

  std::vector<double> bias;
  int calls = 0;
};

double student_3(double x) { return -2 * std::log1p(x * x / 3); }

/// Of a Student t of 3 degrees between -cut and cut.
double student_3_variance(double cut) {
  const double u = cut / std::numbers::sqrt3, angle = std::atan(u), rest = u / (1 + u * u);
  return 3 * (angle - rest) / (angle + rest);
}

/// Against a variance of `whole`. The two outermost draws stand for a part of what lies beyond them.
double expected_bias(double cut, double whole) {
  const double within = student_3_variance(cut);
  return 1 - std::sqrt(within / (whole - 2 * cut * cut / sample_size));
}

TEST(TruncationBias, IsWhatAStudentTailHoldsBeyondTheDraws) {
  for (const double cut : {8, 20}) {
    const double truth = expected_bias(cut, 3);
    for (const double found : CutSample(student_3, cut).bias) EXPECT_NEAR(found, truth, 0.15 * truth) << cut;
  }
}

TEST(TruncationBias, IsNotHiddenByALoneOutlier) {
  const double truth = 1 - std::sqrt((student_3_variance(8) + 2.0 * 30 * 30 / sample_size) / 3);
  // This sample also lacks a tenth of the tail's mass, which the estimate takes from the draws.
  EXPECT_NEAR(CutSample(student_3, 8, 30).bias[0], truth, 0.25 * truth);
}

TEST(TruncationBias, EndsWhereThePriorDoes) {
  const auto walled = [](double x) { return std::abs(x) > 19 ? -HUGE_VAL : student_3(x); };
  const double truth = expected_bias(8, student_3_variance(19));
  EXPECT_NEAR(CutSample(walled, 8).bias[0], truth, 0.15 * truth);
}

TEST(TruncationBias, CostsNextToNothingForALightTail) {
  const CutSample normal([](double x) { return -x * x / 2; }, 6);
  EXPECT_EQ(normal.calls, 0);
  const CutSample laplace([](double x) { return -std::abs(x); }, 20);
  EXPECT_EQ(laplace.bias[0], 0);
  EXPECT_EQ(laplace.calls, 8);  // two for each side of each parameter
}

}  // namespace
}  // namespace ergode::test
