// The rejection-scaled adaptive proposal of West and Wallin: after each rejection, every parameter's width
// may thin, widen or stay.
#pragma once

#include <algorithm>
#include <cmath>
#include <ergode/random.hpp>
#include <numbers>
#include <vector>

namespace ergode::rsap {

/// The factor A(k) = 1 - (1 - limit)(1 - exp(-rate k)) on a width that has been scaled k times.
class Scaling {
 public:
  Scaling(double limit, double rate) : limit_(limit), decay_(std::exp(-rate)) {}

  /// A(k + 1) from A(k).
  double next(double factor) const { return limit_ + (factor - limit_) * decay_; }

 private:
  double limit_, decay_;
};

/// The probability of the fixed width: 1/3 for n1 steps, then rising to 1 over n2.
struct Fading {
  std::uint64_t n1 = 0, n2 = 0;

  std::uint64_t steps() const { return n1 + n2; }
  double fixed_probability(std::uint64_t n) const {
    if (n < n1) return 1.0 / 3;
    if (n >= steps()) return 1;
    return 2.0 / 3 - std::cos(std::numbers::pi * static_cast<double>(n - n1) / static_cast<double>(n2)) / 3;
  }
};

class RejectionScaling {
 public:
  RejectionScaling(std::size_t dimension, Scaling thin, Scaling wide)
      : thin_(thin), wide_(wide), factors_(dimension) {}

  /// Moves x by a normal whose standard deviations are `stretch` times the scaled `widths`.
  void draw(Random& random, std::span<const double> widths, double stretch, double fixed_probability,
            std::span<double> x) {
    const double thin_below = (1 - fixed_probability) / 2, wide_below = rejected_ ? 2 * thin_below : 0;
    for (std::size_t m = 0; m < x.size(); ++m) {
      // Indices in place of branches: the choice is random, so a branch would be mispredicted.
      const double choice = rejected_ ? random.uniform() : 1;
      const int kind = (choice >= thin_below) + (choice >= wide_below);
      Factors& factors = factors_[m];
      const Factors next{{thin_.next(factors.of[0]), wide_.next(factors.of[1]), 1}};
      factors.of[kind] = next.of[kind];
      x[m] += stretch * widths[m] * next.of[kind] * random.normal();
    }
  }

  void learn(bool accepted) {
    rejected_ = !accepted;
    if (accepted) std::ranges::fill(factors_, Factors{});
  }

  void state(auto& archive) { archive(factors_, rejected_); }

 private:
  /// A parameter's last thin, wide and fixed factors, which stand for its counters.
  struct Factors {
    double of[3] = {1, 1, 1};
  };

  Scaling thin_, wide_;
  std::vector<Factors> factors_;
  bool rejected_ = false;
};

}  // namespace ergode::rsap
