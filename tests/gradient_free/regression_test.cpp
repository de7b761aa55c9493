// The fits behind the gradient-free samplers, against functions that are known.
#include <gtest/gtest.h>

#include <functional>
#include <kit/surrogate/refined_trajectory.hpp>
#include <kit/surrogate/surrogate_likelihood.hpp>
#include <kmc/score_matching.hpp>

namespace ergode::surrogate {
namespace {

using Function = std::function<double(const VectorXd&)>;

VectorXd vector_of(std::vector<double> values) {
  VectorXd vector(values.size());
  std::ranges::copy(values, vector.data());
  return vector;
}

/// A model of `loglike` from points that `place` makes of normal deviates of sd 1.4.
class Fit {
 public:
  Fit(Function loglike, std::function<VectorXd(double, double, double)> place, double lower = -HUGE_VAL)
      : loglike_(std::move(loglike)), place_(std::move(place)) {
    std::vector<Observation> seen;
    for (int k = 0; k < 300; ++k) {
      const VectorXd x = draw(1.4);
      seen.push_back({x, loglike_(x), loglike_(x)});
    }
    const Support support{vector_of({lower, -HUGE_VAL, -HUGE_VAL}), vector_of({HUGE_VAL, HUGE_VAL, HUGE_VAL}),
                          vector_of({0, 0, 0})};
    EXPECT_TRUE(model.fit(seen, support, {-1.5, 1.3}));
  }

  VectorXd draw(double sd) {
    const double a = random_.normal(), b = random_.normal(), c = random_.normal();
    return place_(sd * a, sd * b, sd * c);
  }
  double operator()(const VectorXd& x) { return model(x, gradient); }

  /// The root mean square, at new points.
  double error() {
    double squares = 0;
    for (int k = 0; k < 200; ++k) {
      const VectorXd x = draw(1);
      squares += std::pow((*this)(x)-loglike_(x), 2);
    }
    return std::sqrt(squares / 200);
  }

  void expect_true_gradient(const VectorXd& x) {
    for (Index i = 0; i < 3; ++i) {
      const double h = 1e-4 * std::abs(x[i]);
      VectorXd above = x, below = x;
      above[i] += h;
      below[i] -= h;
      const double slope = ((*this)(above) - (*this)(below)) / (2 * h);
      (*this)(x);
      EXPECT_NEAR(gradient[i], slope, 1e-3 * (1 + std::abs(slope))) << "parameter " << i;
    }
  }

  SurrogateLikelihood model;
  VectorXd gradient;

 private:
  Function loglike_;
  std::function<VectorXd(double, double, double)> place_;
  Random random_{1};
};

VectorXd as_they_are(double a, double b, double c) { return vector_of({a, b, c}); }
double squares(double a, double b, double c) { return a * a + b * b + c * c; }

TEST(SurrogateModel, NeedsNoKernelForANormalInAnyUnits) {
  Fit fit([](const VectorXd& x) { return -0.5 * squares(1e6 * x[0], x[1] - 1e6 * x[0], 1e-4 * x[2]); },
          [](double a, double b, double c) {
            return vector_of({1e-6 * a, a + b, 1e4 * c});
          });
  EXPECT_LT(fit.error(), 1e-5);
  EXPECT_EQ(fit.model.kernel_size(), 0);
}

TEST(SurrogateModel, LearnsAStudentsTailsThroughItsLink) {
  const auto student = [](const VectorXd& x) { return -3 * std::log1p(squares(x[0], x[1], x[2]) / 3); };
  Fit fit(student, as_they_are);
  EXPECT_LT(fit.error(), 0.01);
  EXPECT_EQ(fit.model.kernel_size(), 0);
  fit.expect_true_gradient(vector_of({1, -2, 0.5}));
}

TEST(SurrogateModel, TakesTheLogarithmOfAParameterThatSpansDecades) {
  Fit fit([](const VectorXd& x) { return -0.5 * squares(std::log(x[0]) / 2, x[1], x[2]); },
          [](double a, double b, double c) {
            return vector_of({std::exp(2 * a), b, c});
          },
          0);
  EXPECT_EQ(fit.model.transform().axes()[0].kind, TransformKind::logarithm);
  EXPECT_LT(fit.error(), 1e-5);
  fit.expect_true_gradient(vector_of({20, 1, 1}));
}

TEST(SurrogateModel, TakesTheCubeRootOfAGammaVariable) {
  Fit fit([](const VectorXd& x) { return 6 * std::log(x[0] / 6) + 6 - x[0] - 0.5 * squares(0, x[1], x[2]); },
          [](double a, double b, double c) {
            return vector_of({6 * std::exp(0.35 * a), b, c});
          },
          0);
  EXPECT_EQ(fit.model.transform().axes()[0].kind, TransformKind::cube_root);
  EXPECT_LT(fit.error(), 0.02);
  fit.expect_true_gradient(vector_of({3, 1, 1}));
}

TEST(SurrogateModel, BendsTheAxisOfAParameterWithHeavyTails) {
  Fit fit([](const VectorXd& x) { return -3 * std::log1p(x[0] * x[0] / 5) - 0.5 * squares(0, x[1], x[2]); },
          [](double a, double b, double c) {
            return vector_of({1.5 * std::sinh(a / 1.5), b, c});
          });
  EXPECT_EQ(fit.model.transform().axes()[0].kind, TransformKind::wide_asinh);
  EXPECT_EQ(fit.model.transform().axes()[1].kind, TransformKind::identity);
  EXPECT_LT(fit.error(), 0.02);
  fit.expect_true_gradient(vector_of({3, 1, 1}));
}

TEST(SurrogateModel, DoesNotSoarWhereItHasSeenNothing) {
  // Along the first axis the values rise ever faster, up to 0 where they end.
  Fit fit([](const VectorXd& x) { return x[0] * x[0] - 1 - 0.5 * squares(0, x[1], x[2]); },
          [](double a, double b, double c) {
            return vector_of({std::sin(a), b, c});
          });
  for (int x = 1; x < 10; ++x) EXPECT_LT(fit(vector_of({1.0 * x, 0, 0})), 6) << x;
  fit.expect_true_gradient(vector_of({3, 0.1, 0.1}));
}

TEST(SurrogateModel, FollowsACurvedRidgeAndHasHeavyTailsBeyondIt) {
  Fit fit([](const VectorXd& x) { return -0.5 * squares(x[0], x[1] + x[0] * x[0], x[2]); },
          [](double a, double b, double c) {
            return vector_of({a, b - a * a, c});
          });
  EXPECT_LT(fit.error(), 0.05);
  fit.expect_true_gradient(vector_of({1.5, -2, 0.5}));

  const VectorXd far_out = vector_of({1, 1, 1000});
  EXPECT_FALSE(fit.model.covers(far_out));
  EXPECT_GT(fit(far_out), -1000);  // the truth is -500,000
  fit.expect_true_gradient(vector_of({1, 1, 40}));
}

TEST(SurrogateModel, PutsAWallAtAForbiddenRegionAndNotInsideTheAllowedOne) {
  Fit fit([](const VectorXd& x) { return x[0] + x[1] > 0.5 ? -HUGE_VAL : -0.5 * squares(x[0], x[1], x[2]); },
          as_they_are);
  EXPECT_EQ(fit.model.constraint_count(), 1);
  EXPECT_NEAR(fit(vector_of({0.1, 0.1, 0})), -0.01, 0.1);
  EXPECT_LT(fit(vector_of({0.75, 0.75, 0})), -4);
  fit.expect_true_gradient(vector_of({0.3, 0.3, 1}));
}

TEST(SurrogateModel, IsNotBentByAbsurdlyLowValues) {
  int calls = 0;
  Fit fit(
      [&](const VectorXd& x) {
        return ++calls % 10 == 0 && calls <= 300 ? -1e30 : -0.5 * squares(x[0], x[1], x[2]);
      },
      as_they_are);
  EXPECT_LT(fit.error(), 1e-5);
}

// The right half is a unit normal and the left half is ten times narrower, so the coarse step fails there.
TEST(RefinedTrajectory, KeepsItsTargetWhereItMustRefine) {
  const auto evaluate = [](kit::PhasePoint& phase) {
    const double x = phase.position[0], stiffness = x < 0 ? 100 : 1;
    phase.log_density = -0.5 * stiffness * x * x;
    phase.force[0] = -stiffness * x;
    return true;
  };
  const kit::Metric metric(std::vector{1.0});
  Random random(1);
  RefinedTrajectory trajectory;
  kit::PhasePoint phase(1);
  constexpr int count = 60000;
  double left = 0, mean = 0;
  for (int k = 0; k < count; ++k) {
    trajectory.transition(phase, metric, random.uniform(0.4, 0.8), 2, random, evaluate);
    left += (phase.position[0] < 0) / double{count};
    mean += phase.position[0] / count;
  }
  EXPECT_NEAR(left, 1 / 11.0, 0.008);
  EXPECT_NEAR(mean, 0.9 * std::sqrt(2 / M_PI), 0.02);
}

/// x is a unit normal, and so is y - x² / 2.
kmc::Sample bent_sample(std::size_t count, Random& random) {
  kmc::Sample sample{2};
  for (std::size_t k = 0; k < count; ++k) {
    const double x = random.normal();
    sample.add(std::array{x, random.normal() + x * x / 2});
  }
  return sample;
}

/// The mean squared error of the score, as a share of the score's mean square.
double score_error(const kmc::ScoreFit& fit, Random& random) {
  const kmc::Sample points = bent_sample(500, random);
  double error = 0, total = 0;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const double x = points[k][0], pull = points[k][1] - x * x / 2;
    std::array<double, 2> found{};
    fit.score(points[k], found);
    error += squares(found[0] - x * (pull - 1), found[1] + pull, 0);
    total += squares(x * (pull - 1), pull, 0);
  }
  return error / total;
}

// No linear score, which is all that a normal has, gets below an error of 0.44 here.
TEST(ScoreMatching, LiteRecoversAKnownScore) {
  Random random(1);
  const kmc::ScoreFit fit(bent_sample(600, random), {kmc::Features::lite, 400}, random);
  EXPECT_LT(score_error(fit, random), 0.2);
}

TEST(ScoreMatching, FiniteRecoversAKnownScore) {
  Random random(1);
  const kmc::ScoreFit fit(bent_sample(3000, random), {kmc::Features::finite, 100}, random);
  EXPECT_LT(score_error(fit, random), 0.1);
}

TEST(ScoreMatching, RankUpdatesGiveTheFitToAllPoints) {
  Random random(1), same(2), again(2);
  kmc::Sample all = bent_sample(200, random);
  const kmc::Sample more = bent_sample(100, random);
  const kmc::ScoreSettings settings{kmc::Features::finite, 40, 5, 0.01};
  kmc::ScoreFit updated(all, settings, same);
  updated.add(more);
  all.add(more.values);
  std::array<double, 2> first{}, second{};
  updated.score(std::array{0.5, -1.0}, first);
  kmc::ScoreFit(all, settings, again).score(std::array{0.5, -1.0}, second);
  EXPECT_NEAR(first[0], second[0], 1e-8);
  EXPECT_NEAR(first[1], second[1], 1e-8);
}

}  // namespace
}  // namespace ergode::surrogate
