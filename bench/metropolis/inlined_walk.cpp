// The floor: Metropolis on a 10-d unit normal as one loop, with no output. Prints the nanoseconds per step.
#include <array>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <ergode/random.hpp>

int main() {
  constexpr int steps = 4000000;
  ergode::Random random(1);
  std::array<double, 10> current{}, proposal{};
  double log_density = 0, accepted = 0;
  const std::clock_t began = std::clock();
  for (int step = 0; step < steps; ++step) {
    double proposed = 0;
    for (std::size_t i = 0; i < current.size(); ++i) {
      proposal[i] = current[i] + 0.8 * random.normal();
      proposed -= 0.5 * proposal[i] * proposal[i];
    }
    if (std::log(random.uniform()) < proposed - log_density) {
      current = proposal;
      log_density = proposed;
      ++accepted;
    }
  }
  const double seconds = static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC;
  std::printf("%.1f ns per step, acceptance %.3f\n", 1e9 * seconds / steps, accepted / steps);
}
