#include <array>
#include <cmath>
#include <ergode/random.hpp>
#include <numeric>
#include <vector>

#include "problems.hpp"

namespace black_box {
namespace {

constexpr int years = 21;
using Populations = std::array<double, 2>;

/// The logarithms of the populations in each year, by Runge-Kutta steps of a quarter year.
std::array<Populations, years> log_populations(Parameters x) {
  constexpr double step = 0.25;
  const auto rate = [&](Populations at, Populations along, double by) {
    return Populations{x[0] - x[1] * std::exp(at[1] + by * along[1]),
                       x[3] * std::exp(at[0] + by * along[0]) - x[2]};
  };
  std::array<Populations, years> path{Populations{std::log(x[4]), std::log(x[5])}};
  for (int year = 1; year < years; ++year) {
    Populations& at = path[year] = path[year - 1];
    for (int quarter = 0; quarter < 4; ++quarter) {
      const Populations a = rate(at, {}, 0), b = rate(at, a, step / 2), c = rate(at, b, step / 2),
                        d = rate(at, c, step);
      for (int k = 0; k < 2; ++k) at[k] += step / 6 * (a[k] + 2 * b[k] + 2 * c[k] + d[k]);
    }
  }
  return path;
}

}  // namespace

Likelihood predator_prey() {
  ergode::Random random(1);
  auto seen = log_populations(std::array{0.55, 0.028, 0.8, 0.024, 34.0, 6.0});
  for (Populations& year : seen)
    for (double& count : year) count += 0.25 * random.normal();
  return [seen](Parameters x) {
    const auto path = log_populations(x);
    double total = -years * std::log(x[6] * x[7]);
    for (int year = 0; year < years; ++year)
      for (int k = 0; k < 2; ++k) total -= 0.5 * square((seen[year][k] - path[year][k]) / x[6 + k]);
    return std::isfinite(total) ? total : -HUGE_VAL;
  };
}

Likelihood decay() {
  constexpr double error = 0.03, interval = 0.2;
  const auto curve = [](Parameters x, std::size_t i) {
    const double time = interval * static_cast<double>(i);
    return x[0] * std::exp(-x[2] * time) + x[1] * std::exp(-x[3] * time);
  };
  ergode::Random random(2);
  std::vector<double> seen(40);
  for (std::size_t i = 0; i < seen.size(); ++i)
    seen[i] = curve(std::array{1.0, 1.0, 0.4, 2.0}, i) + error * random.normal();
  return [=](Parameters x) {
    double chi2 = 0;
    for (std::size_t i = 0; i < seen.size(); ++i) chi2 += square((seen[i] - curve(x, i)) / error);
    return x[2] < x[3] ? -0.5 * chi2 : -HUGE_VAL;
  };
}

// The coaching effects and standard errors of Rubin (1981).
Likelihood eight_schools() {
  return [](Parameters x) {
    constexpr double effect[] = {28, 8, -3, 7, -1, 1, 18, 12}, error[] = {15, 10, 16, 11, 9, 11, 10, 18};
    double chi2 = 0;
    for (int j = 0; j < 8; ++j)
      chi2 += square(x[2 + j]) + square((effect[j] - x[0] - x[1] * x[2 + j]) / error[j]);
    return -0.5 * chi2;
  };
}

// Group j is measured as 2 sin(3j) ± 0.4 or 0.6.
Likelihood groups(std::size_t count) {
  std::vector<double> seen(count);
  for (std::size_t j = 0; j < count; ++j) seen[j] = 2 * std::sin(3 * static_cast<double>(j));
  return [seen](Parameters x) {
    double total = -static_cast<double>(seen.size()) * std::log(x[1]);
    for (std::size_t j = 0; j < seen.size(); ++j)
      total -= 0.5 * (square((x[2 + j] - x[0]) / x[1]) + square((seen[j] - x[2 + j]) / (j % 2 ? 0.6 : 0.4)));
    return total;
  };
}

Likelihood logistic(std::size_t coefficients) {
  ergode::Random random(3);
  std::vector<double> truth(coefficients);
  for (double& value : truth) value = random.normal() / std::sqrt(static_cast<double>(coefficients));
  // Each case's covariates, negated if its outcome is 0.
  std::vector<std::vector<double>> cases(10 * coefficients, std::vector<double>(coefficients));
  for (std::vector<double>& row : cases) {
    random.fill_normal(row);
    for (std::size_t i = 1; i < coefficients; ++i) row[i] = 0.6 * row[i - 1] + 0.8 * row[i];
    const double odds = std::inner_product(row.begin(), row.end(), truth.begin(), 0.0);
    if (random.uniform() * (1 + std::exp(-odds)) > 1)
      for (double& value : row) value = -value;
  }
  return [cases](Parameters x) {
    double total = 0;
    for (const std::vector<double>& row : cases) {
      const double odds = std::transform_reduce(row.begin(), row.end(), x.begin(), 0.0);
      total += std::min(odds, 0.0) - std::log1p(std::exp(-std::abs(odds)));
    }
    return total;
  };
}

Likelihood survey(std::size_t parameters) {
  using Row = std::vector<double>;
  ergode::Random random(4);
  // A residual is a·x + (b·x)(c·x) / 20. Neighbouring entries of a are alike, which makes degeneracies.
  std::vector<std::array<Row, 3>> residuals(2 * parameters);
  for (std::array<Row, 3>& rows : residuals)
    for (Row& row : rows) {
      double entry = 0;
      for (std::size_t i = 0; i < parameters; ++i) {
        entry = (&row == rows.data() ? 0.8 * entry : 0) +
                random.normal() / std::sqrt(static_cast<double>(parameters));
        row.push_back(entry * std::pow(10, 3 - static_cast<int>(i % 5)));
      }
    }
  return [residuals](Parameters x) {
    const auto along = [&](const Row& row) {
      return std::transform_reduce(row.begin(), row.end(), x.begin(), 0.0);
    };
    double chi2 = 0;
    for (const auto& [a, b, c] : residuals) chi2 += square(along(a) + along(b) * along(c) / 20);
    return -0.5 * chi2;
  };
}

}  // namespace black_box
