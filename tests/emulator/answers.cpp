#include <cmath>
#include <ergode/random.hpp>

#include "problems.hpp"

namespace ergode::test {
namespace {

using Row = std::vector<double>;

/// A product of Student's t with two degrees of freedom, through a lower triangle whose last row is the first
/// parameter's. So that parameter can be drawn from its prior instead, whatever the others are.
struct Proposal {
  Row mean;
  std::vector<Row> factor;

  double draw(const StagedProblem& problem, Random& random, Row& x) const {
    const std::size_t d = mean.size();
    Row t(d);
    double log_density = 0;
    const auto density = [](double value) { return std::pow(2 + value * value, -1.5); };
    for (std::size_t k = 0; k < d; ++k) {
      const double u = random.uniform();
      double& value = x[d - 1 - k] = mean[k];
      for (std::size_t j = 0; j < k; ++j) value += factor[k][j] * t[j];
      const double centre = value;
      value += factor[k][k] * (t[k] = (2 * u - 1) / std::sqrt(2 * u * (1 - u)));
      if (k + 1 < d) {
        log_density += std::log(density(t[k]) / factor[k][k]);
        continue;
      }
      const auto [lower, start, upper, truth] = problem.parameters[0];
      if (random.uniform() < 0.1) value = random.uniform(lower, upper);
      log_density +=
          std::log(0.9 * density((value - centre) / factor[k][k]) / factor[k][k] + 0.1 / (upper - lower));
    }
    return log_density;
  }

  void fit(const std::vector<Row>& points, const Row& weights) {
    const std::size_t d = mean.size();
    for (std::size_t k = 0; k < d; ++k) {
      mean[k] = 0;
      for (std::size_t n = 0; n < points.size(); ++n) mean[k] += weights[n] * points[n][d - 1 - k];
      for (std::size_t j = 0; j <= k; ++j) {
        double sum = 0;
        for (std::size_t n = 0; n < points.size(); ++n)
          sum += weights[n] * (points[n][d - 1 - k] - mean[k]) * (points[n][d - 1 - j] - mean[j]);
        for (std::size_t i = 0; i < j; ++i) sum -= factor[k][i] * factor[j][i];
        factor[k][j] = j == k ? std::sqrt(sum) : sum / factor[j][j];
      }
    }
  }
};

}  // namespace

Answer answer_to(const StagedProblem& problem) {
  const std::size_t d = problem.parameters.size();
  Proposal proposal{Row(d), std::vector(d, Row(d))};
  double log_prior = 0;
  for (std::size_t k = 0; k < d; ++k) {
    const auto [lower, start, upper, truth] = problem.parameters[d - 1 - k];
    proposal.mean[k] = truth;
    proposal.factor[k][k] = (upper - lower) / 100;
    log_prior -= std::log(upper - lower);
  }
  Random random(1);
  Answer answer{Row(d), Row(d)};
  for (const std::size_t count : {20'000, 20'000, 20'000, 200'000}) {
    std::vector points(count, Row(d));
    Row weights(count);
    double highest = -HUGE_VAL, total = 0;
    for (std::size_t n = 0; n < count; ++n) {
      const double log_density = proposal.draw(problem, random, points[n]);
      highest = std::max(highest, weights[n] = problem.loglike(points[n]) - log_density);
    }
    for (double& weight : weights) total += weight = std::exp(weight - highest);
    for (double& weight : weights) weight /= total;
    answer.log_evidence = log_prior + highest + std::log(total / static_cast<double>(count));
    proposal.fit(points, weights);
  }
  for (std::size_t k = 0; k < d; ++k) {
    answer.mean[d - 1 - k] = proposal.mean[k];
    for (const double part : proposal.factor[k])
      answer.sd[d - 1 - k] = std::hypot(answer.sd[d - 1 - k], part);
  }
  return answer;
}

}  // namespace ergode::test
