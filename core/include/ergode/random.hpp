// A seeded random stream. Boost's distributions give the same numbers everywhere; the standard library's
// do not.
#pragma once

#include <boost/random/normal_distribution.hpp>
#include <boost/random/uniform_int_distribution.hpp>
#include <cstdint>
#include <pcg_random.hpp>
#include <span>

namespace ergode {

/// Also an engine for any Boost.Random distribution. An Archive saves it as it is.
class Random {
 public:
  using result_type = std::uint64_t;
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return UINT64_MAX; }

  explicit Random(std::uint64_t seed = 0) : engine_(seed, seed) {}

  result_type operator()() { return engine_(); }

  /// Strictly between 0 and 1, so that its logarithm and its quantiles are finite.
  double uniform() {
    return (static_cast<double>(static_cast<std::int64_t>(engine_() >> 12)) + 0.5) * 0x1p-52;
  }
  double uniform(double low, double high) { return low + (high - low) * uniform(); }
  /// One of 0 ... count - 1.
  std::size_t below(std::size_t count) {
    return boost::random::uniform_int_distribution<std::size_t>(0, count - 1)(*this);
  }
  double normal() { return boost::random::normal_distribution<double>()(*this); }
  void fill_normal(std::span<double> values) {
    for (double& value : values) value = normal();
  }

 private:
  pcg64 engine_;
};

}  // namespace ergode
