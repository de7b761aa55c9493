// Tests that new points fall evenly among the live points' likelihoods, as they must if they are uniform
// inside the contour (Fowlie, Handley and Su 2020).
#pragma once

#include <cstdint>
#include <vector>

namespace ergode::nested {

class InsertionRanks {
 public:
  /// Stretches of `window` insertions are also tested alone, to find a fault that lasts only a while.
  explicit InsertionRanks(std::uint64_t window) : window_(window) {}

  /// `rank` is uniform on (0, 1) if all is well.
  void add(double rank);

  /// Kolmogorov-Smirnov, over the whole run.
  double p_value() const { return whole_.p_value(); }
  /// Of the worst stretch, allowing for their number.
  double worst_window_p_value() const;

  void state(auto& archive) { archive(whole_, recent_, windows_, lowest_p_); }

 private:
  struct Histogram {
    std::vector<std::uint64_t> bins = std::vector<std::uint64_t>(256);
    std::uint64_t count = 0;

    void add(double rank);
    double p_value() const;
    void state(auto& archive) { archive(bins, count); }
  };

  std::uint64_t window_, windows_ = 0;
  Histogram whole_, recent_;
  double lowest_p_ = 1;
};

}  // namespace ergode::nested
