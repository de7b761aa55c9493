#include <bit>
#include <cmath>
#include <ergode/random.hpp>
#include <numeric>

#include "problems.hpp"

namespace black_box {
namespace {

double sum(Parameters x) { return std::accumulate(x.begin(), x.end(), 0.0); }

double unit_normal(Parameters x) { return -0.5 * std::inner_product(x.begin(), x.end(), x.begin(), 0.0); }

/// Always the same stream at one point, and an unrelated one at any other.
ergode::Random stream_at(Parameters x) {
  std::uint64_t key = 0;
  for (const double value : x) key = ergode::Random(key ^ std::bit_cast<std::uint64_t>(value))();
  return ergode::Random(key);
}

}  // namespace

double student(Parameters x) {
  constexpr double freedom = 5, correlation = 0.7, scales[] = {0.1, 1, 10};
  double distance = square(x[0] / scales[0]);
  for (std::size_t i = 1; i < x.size(); ++i)
    distance += square(x[i] / scales[i % 3] - correlation * x[i - 1] / scales[(i - 1) % 3]) /
                (1 - square(correlation));
  return -0.5 * (freedom + static_cast<double>(x.size())) * std::log1p(distance / freedom);
}

double twisted(Parameters x) {
  const double shift = 2 * sum(x) / static_cast<double>(x.size());
  double chi2 = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double bend = i == 2 || i == 3 ? (square(x[i - 2] - shift) - 1) / static_cast<double>(i - 1) : 0;
    chi2 += square(x[i] - shift + bend);
  }
  return -0.5 * chi2;
}

double wedge(Parameters x) {
  if (sum(x) < std::sqrt(static_cast<double>(x.size()))) return -HUGE_VAL;
  return stream_at(x).below(20) == 0 ? NAN : unit_normal(x);
}

double rough(Parameters x) { return unit_normal(x) + 1.5 * stream_at(x).normal(); }

double funnel(Parameters x) {
  const Parameters rest = x.subspan(1);
  return -0.5 * (square(x[0]) + static_cast<double>(rest.size()) * x[0]) +
         std::exp(-x[0]) * unit_normal(rest);
}

double cusp(Parameters x) {
  return std::accumulate(x.begin(), x.end(), 0.0, [](double total, double a) { return total - std::abs(a); });
}

double crate(Parameters x) {
  for (std::size_t i = 0; i < x.size(); ++i)
    if (std::abs(x[i] + x[(i + 1) % x.size()] / 2) > 1) return -HUGE_VAL;
  return 0;
}

double two_modes(Parameters x) { return -0.5 * square(std::abs(x[0]) - 12) + unit_normal(x.subspan(1)); }

}  // namespace black_box
