#include <gtest/gtest.h>

#include <kit/hamiltonian/dual_averaging.hpp>
#include <kit/hamiltonian/hamiltonian_kernel.hpp>
#include <kit/hamiltonian/metric_fit.hpp>
#include <kit/hamiltonian/trajectory.hpp>
#include <kit/hamiltonian/windowed_adaptation.hpp>
#include <kit/linalg/symmetric_eigen.hpp>
#include <kit/optimise/minimise.hpp>
#include <kit/unconstrained.hpp>
#include <kit/walk/warmup.hpp>  // one sampler may use both halves of the kit

namespace {

using namespace ergode;
using namespace ergode::kit;
using Numbers = std::vector<double>;

TEST(Unconstrained, InvertsItselfAndKnowsItsDerivatives) {
  const double lower[] = {-1, 2, -HUGE_VAL, -HUGE_VAL}, upper[] = {9, HUGE_VAL, 7, HUGE_VAL},
               scale[] = {1, 1, 1, 1};
  const std::uint8_t periodic[4] = {};
  const ergode_space host{sizeof host, 4, 6, nullptr, lower, upper, scale, nullptr, periodic};
  Unconstrained map{Space(&host)};
  for (const bool straightened : {false, true}) {
    for (std::size_t i = 0; i < 4; ++i) {
      if (straightened) map.fit(i, 4, 0.1);
      for (const double x : {2.001, 2.5, 3.9, 4.2, 6.0, 6.999}) {
        const double y = map.coordinate(i, x), h = 1e-6;
        const auto here = map.at(i, y), up = map.at(i, y + h), down = map.at(i, y - h);
        EXPECT_NEAR(here.x, x, 1e-12);
        EXPECT_NEAR(here.slope, (up.x - down.x) / (2 * h), 1e-7);
        EXPECT_NEAR(here.log_slope, std::log(here.slope), 1e-12);
        EXPECT_NEAR(here.bend, (up.log_slope - down.log_slope) / (2 * h), 1e-6);
        if (straightened && std::abs(x - 4) < 0.6) {
          EXPECT_EQ(y, x);
        }
      }
    }
  }
}

/// A Aᵀ v.
Numbers covariance_times(const Metric& metric, Numbers v) {
  Numbers result(v.size());
  metric.whiten_gradient(v);
  metric.advance(result, 1, v);
  return result;
}

TEST(Metric, StandsForItsCovariance) {
  const Numbers covariance = {4, 3.6, 3.6, 9}, variances = {4};  // correlation 0.6
  const double root = std::sqrt(0.5), across = std::sqrt(0.4);
  for (const Metric& metric :
       {*Metric::dense(covariance, 2), Metric::low_rank({2 * across, 3 * across}, {root, root}, variances)}) {
    const Numbers product = covariance_times(metric, {1, -2}), z = {0.3, -0.7};
    EXPECT_NEAR(product[0], 4 - 7.2, 1e-12);
    EXPECT_NEAR(product[1], 3.6 - 18, 1e-12);
    Numbers y(2);
    metric.advance(y, 1, z);
    metric.whiten(y);
    EXPECT_NEAR(y[0], z[0], 1e-12);
    EXPECT_NEAR(y[1], z[1], 1e-12);
  }
  EXPECT_FALSE(Metric::dense(Numbers{1, 2, 2, 1}, 2));
}

/// Draws of the normal whose covariance is `truth`, squeezed as if the chain had hardly moved.
CentredDraws draws_of(const Metric& truth, std::size_t count, Random& random) {
  const std::size_t size = truth.dimension();
  std::vector<Numbers> inverse(size, Numbers(size));  // the columns of A⁻¹
  for (std::size_t i = 0; i < size; ++i) {
    inverse[i][i] = 1;
    truth.whiten(inverse[i]);
  }
  CentredDraws sample{size};
  for (std::size_t k = 0; k < count; ++k) {
    Numbers z(size), y(size);
    for (double& value : z) value = 0.01 * random.normal();
    truth.advance(y, 1, z);
    for (std::size_t i = 0; i < size; ++i) {
      sample.positions.push_back(y[i]);
      sample.gradients.push_back(-dot(inverse[i], z));
    }
  }
  sample.close_group(0);
  return sample;
}

Metric equicorrelated(std::size_t size) {
  return Metric::low_rank(Numbers(size, 0.1), Numbers(size, 1 / std::sqrt(size)), Numbers{100.0 * size});
}

Metric autoregressive(std::size_t size) {
  Numbers covariance;
  for (std::size_t at = 0; at < size * size; ++at) {
    const int i = static_cast<int>(at / size), j = static_cast<int>(at % size);
    covariance.push_back(std::pow(0.95, std::abs(i - j)) * std::pow(3.0, i + j - 20));
  }
  return *Metric::dense(covariance, size);
}

TEST(MetricFit, IsExactOnANormalFromFewDraws) {
  Random random(1);
  const Numbers old(20, 1), widest(20, 1e9);
  const Metric truth = autoregressive(20);
  const Metric fitted = fit_metric(draws_of(truth, 25, random), MetricKind::dense, {old, widest});
  for (std::size_t i = 0; i < 20; ++i) EXPECT_NEAR(fitted.scale()[i] / truth.scale()[i], 1, 1e-4);
  EXPECT_LT(misfit(fitted, draws_of(truth, 100, random)), 1e-6);
}

TEST(MetricFit, ChoosesTheCheapestKindThatFits) {
  Random random(2);
  const auto chosen = [&](const Metric& truth, std::size_t draws) {
    const Numbers old(truth.dimension(), 1), widest(truth.dimension(), 1e9);
    const CentredDraws training = draws_of(truth, draws, random), test = draws_of(truth, draws, random);
    return try_metric(training, test, MetricKind::automatic, {old, widest}).kind;
  };
  EXPECT_EQ(chosen(Metric({1e-6, 1, 1e6}), 10), MetricKind::diagonal);
  EXPECT_EQ(chosen(equicorrelated(40), 200), MetricKind::low_rank);
  EXPECT_EQ(chosen(equicorrelated(400), 50), MetricKind::low_rank);
  EXPECT_EQ(chosen(autoregressive(20), 60), MetricKind::dense);
}

TEST(MetricFit, NoticesOneSlowDirectionAmongMany) {
  Random random(4);
  const Metric truth = Metric::low_rank(Numbers(400, 1), Numbers(400, 0.05), Numbers{9});
  const CentredDraws sample = draws_of(truth, 40, random);
  EXPECT_NEAR(worst_misfit(Metric(Numbers(400, 3)), sample), 9, 1.5);
  EXPECT_LT(misfit(Metric(Numbers(400, 3)), sample), 0.05 * 400);

  const Numbers old(400, 1), widest(400, 1e9);
  const Metric fitted = fit_metric(sample, MetricKind::low_rank, {old, widest});
  EXPECT_LT(worst_misfit(fitted, draws_of(truth, 100, random)), 2);
}

// With a step this long, a wrong choice of point along the trajectory shows as a bias of many errors.
TEST(Trajectory, KeepsASkewedDensity) {
  const auto log_gamma = [](PhasePoint& phase) {  // the logarithm of an exponential variate
    phase.log_density = phase.position[0] - std::exp(phase.position[0]);
    phase.force[0] = 1 - std::exp(phase.position[0]);
    return true;
  };
  const Metric metric(Numbers{1});
  for (const bool no_u_turn : {true, false}) {
    Random random(3);
    Trajectory<PhasePoint> trajectory;
    PhasePoint phase(1);
    log_gamma(phase);
    double mean = 0, exponential = 0;
    const int draws = 100000;
    for (int k = 0; k < draws; ++k) {
      no_u_turn ? trajectory.no_u_turn(phase, metric, 0.9, 10, random, log_gamma)
                : trajectory.fixed_length(phase, metric, 0.9, 1 + random.below(4), random, log_gamma);
      mean += phase.position[0] / draws;
      exponential += std::exp(phase.position[0]) / draws;
    }
    EXPECT_NEAR(mean, -std::numbers::egamma, 0.03);
    EXPECT_NEAR(exponential, 1, 0.02);
  }
}

// The second difference on n points has the eigenvalues 2 - 2 cos(k pi / (n + 1)). Shuffling the points keeps
// them, and leaves the matrix far from tridiagonal.
TEST(SymmetricEigen, FindsTheModesOfAChainOfSprings) {
  for (const std::size_t order : {1, 2, 3, 61}) {
    const auto place = [&](std::size_t i) { return 7 * i % order; };
    Numbers matrix(order * order), image(order);
    for (std::size_t i = 0; i < order; ++i) {
      matrix[place(i) * order + place(i)] = 2e200;
      if (i > 0) matrix[place(i) * order + place(i - 1)] = matrix[place(i - 1) * order + place(i)] = -1e200;
    }
    const Eigendecomposition found = symmetric_eigen(matrix, order);
    for (std::size_t k = 0; k < order; ++k) {
      const double value = 2 - 2 * std::cos(M_PI * (k + 1) / (order + 1));
      EXPECT_NEAR(found.values[k] / 1e200, value, 1e-13);
      const std::span<const double> vector = std::span(found.vectors).subspan(k * order, order);
      EXPECT_NEAR(sum_of_squares(vector), 1, 1e-13);
      multiply(matrix, vector, image);
      for (std::size_t i = 0; i < order; ++i) EXPECT_NEAR(image[i] / 1e200, value * vector[i], 1e-13);
    }
  }
  EXPECT_EQ(symmetric_eigen(Numbers(9), 3).values, Numbers(3));
}

TEST(Minimise, KeepsToItsBoundsAndPassesOnAnException) {
  const auto bowl = [](std::span<const double> x, std::span<double> gradient) {
    if (!gradient.empty()) std::ranges::copy(Numbers{2 * (x[0] - 3), 2 * (x[1] + 1)}, gradient.begin());
    return square(x[0] - 3) + square(x[1] + 1);
  };
  const auto failing = [](std::span<const double>, std::span<double>) -> double {
    throw std::domain_error("no");
  };
  for (const Algorithm algorithm : {Algorithm::lbfgs, Algorithm::bobyqa, Algorithm::subplex}) {
    const Minimisation how{algorithm, {-2, -2}, {2, 2}, 1000, 1e-12, 0.5, 1e-7};
    Numbers x{0, 0};
    EXPECT_TRUE(minimise(bowl, x, how));
    EXPECT_NEAR(x[0], 2, 1e-5);
    EXPECT_NEAR(x[1], -1, 1e-5);
    EXPECT_THROW(minimise(failing, x, how), std::domain_error);
  }
}

TEST(HamiltonianTally, GoesOnFromTheBytesOfRelease1) {
  // After the energies 1 and 3: the counts, the acceptance, then the last energy, mean, scatter and jumps.
  const std::string saved = to_bytes(std::array<std::uint64_t, 6>{2}, std::array<double, 5>{0, 3, 2, 2, 4});
  HamiltonianTally tally;
  from_bytes(saved, tally);
  EXPECT_EQ(to_bytes(tally), saved);
  tally.add({.steps = 1, .energy = 8});
  EXPECT_DOUBLE_EQ(tally.bfmi(), (4.0 + 25) / (9 + 1 + 16));
}

TEST(DualAveraging, FindsTheStepOfTheTargetAcceptance) {
  DualAveraging tuner(1e-3, 0.8);
  for (int k = 0; k < 1000; ++k) tuner.update(std::exp(-tuner.step_size()));
  EXPECT_NEAR(tuner.settled(), -std::log(0.8), 0.02);
}

}  // namespace
