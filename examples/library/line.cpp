// Fits a straight line to five points, each with an error of 0.5.
#include <cmath>
#include <ergode/ergode.hpp>
#include <iostream>

int main() {
  const std::vector<double> x{0, 1, 2, 3, 4}, y{1.1, 2.8, 5.3, 6.9, 9.2};
  const auto loglike = [&](std::span<const double> line) {
    double chi2 = 0;
    for (std::size_t i = 0; i < x.size(); ++i) chi2 += std::pow((y[i] - line[0] * x[i] - line[1]) / 0.5, 2);
    return -chi2 / 2;
  };

  using ergode::Distribution;
  const ergode::Result result = ergode::sample(
      loglike, {{"slope", Distribution::uniform(-10, 10)}, {"intercept", Distribution::normal(0, 100)}},
      {.sampler = "metropolis", .seed = 1});
  std::cout << result.text;
  return result.converged ? 0 : 3;
}
