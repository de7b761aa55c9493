// RSAP's adaptive steps cross between modes that the plain steps after them cannot. This notices when the
// chains have been to a mode that their draws leave out.
#pragma once

#include <kit/linalg/running_moments.hpp>
#include <optional>

namespace ergode::rsap {

class LostModes {
 public:
  LostModes(const Space& space, std::uint64_t adaptive_steps)
      : interval_(adaptive_steps / most_visits + 1),
        visits_(space.batch(most_visits)),
        draws_(kit::Subset(space).periods(), kit::RunningMoments::Kind::variances) {}

  /// After adaptive step n, from 0.
  void visit(std::uint64_t n, PointView point) {
    if (n % interval_ == 0) visits_[n / interval_].assign(point);
  }
  void draw(PointView point) {
    draws_.add(point.x());
    mean_logpost_ += (point.logpost() - mean_logpost_) / draws_.count();
  }

  /// A parameter and a value of it, far from all the draws, at which the posterior was as high as at them.
  static std::optional<std::pair<std::size_t, double>> find(std::span<LostModes* const> chains) {
    kit::RunningMoments draws = chains[0]->draws_;
    draws.clear();
    double typical = -std::numeric_limits<double>::infinity();
    for (const LostModes* chain : chains) {
      draws.merge(chain->draws_);
      typical = std::max(typical, chain->mean_logpost_);
    }
    if (draws.count() < min_draws) return std::nullopt;
    for (const LostModes* chain : chains)
      for (std::size_t k = 0; k < most_visits; ++k) {
        const PointView visit = chain->visits_[k];
        for (std::size_t i = 0; visit.logpost() >= typical - max_drop && i < draws.size(); ++i) {
          const double distance = kit::periodic_difference(visit[i], draws.mean(i), draws.period(i));
          if (distance * distance > far_sds * far_sds * draws.covariance(i, i)) return std::pair(i, visit[i]);
        }
      }
    return std::nullopt;
  }

  void state(auto& archive) { archive(visits_, draws_, mean_logpost_); }

 private:
  static constexpr std::size_t most_visits = 64;
  static constexpr double min_draws = 20;  // for a rough variance
  /// A visit lies in another mode if it is this far from the draws, yet no more than this below them.
  static constexpr double far_sds = 6, max_drop = 1;

  std::uint64_t interval_;
  Batch visits_;
  kit::RunningMoments draws_;
  double mean_logpost_ = 0;
};

}  // namespace ergode::rsap
