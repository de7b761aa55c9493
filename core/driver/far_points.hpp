// The evaluations of high likelihood that lie furthest out along each axis. If a run came near a mode that
// its draws lack, as in warm-up or with a proposal that was rejected, one of these is likely to lie in it.
#pragma once

#include <ergode/archive.hpp>
#include <map>
#include <span>
#include <vector>

namespace ergode::core {

class FarPoints {
 public:
  /// `point` is whole, and `max_loglike` the highest so far.
  void offer(std::span<const double> point, std::size_t dimension, double max_loglike);
  void add(const FarPoints& other, double max_loglike);

  /// Whole points; some may be the same.
  std::vector<std::vector<double>> points() const;

  void state(Archive& archive) { archive(dimension_, layers_); }

 private:
  /// For each axis, downwards and upwards: the furthest point, and its signed coordinate.
  struct Layer {
    std::vector<double> reach;
    std::vector<std::vector<double>> points;

    void state(Archive& archive) { archive(reach, points); }
  };

  std::uint64_t dimension_ = 0;
  // By the lowest ln L that each holds, so that a low point further out cannot hide a high one.
  std::map<double, Layer> layers_;
};

}  // namespace ergode::core
