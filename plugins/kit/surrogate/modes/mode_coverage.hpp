// Where the chains have been, and which modes they have missed.
#pragma once

#include <kit/surrogate/modes/mode_search.hpp>
#include <kit/surrogate/residuals.hpp>
#include <kit/surrogate/surrogate_posterior.hpp>
#include <string>

namespace ergode::surrogate {

struct MissedMode {
  Point location;
  double mass = 0;  ///< roughly, as a share of the sampled mass
  bool spoils_results = false;
};

/// A model can be right about two modes and about a valley between them that no chain crosses. So the draws
/// decide whether a mode is sampled.
class ModeCoverage {
 public:
  /// The walkers' points after a step. An evenly thinned part is kept.
  void add(const std::vector<Point>& points);

  /// The draws that were added.
  std::uint64_t count() const { return kept_.empty() ? 0 : steps_ * kept_[0].size(); }
  const Point& highest() const { return highest_; }
  /// Each parameter's median, as a point that is not evaluated.
  Point middle(const Space& space) const;
  MatrixXd covariance(const Space& space) const;

  /// One that the chains have missed. If any spoils the results, this one does.
  std::optional<MissedMode> missed_mode(const Chain& chain, const std::vector<LocalMode>& modes,
                                        SurrogatePosterior& surrogate, Residuals residuals) const;
  /// The few parameters in which a point is most standard deviations from the chains, with their values.
  std::string describe_location(const Space& space, const Point& location) const;

  void state(auto& archive) { archive(steps_, stride_, kept_, highest_); }

 private:
  /// The modes that would change the results, and that the chains have hardly visited.
  std::vector<MissedMode> missed(const Space& space, const std::vector<LocalMode>& modes) const;
  bool surrogate_connects(const Chain& chain, SurrogatePosterior& surrogate, Residuals residuals,
                          const Point& location) const;
  /// A kept draw in each row.
  MatrixXd rows() const;

  std::uint64_t steps_ = 0, stride_ = 1;
  std::vector<std::vector<Draw>> kept_;  // by step
  Point highest_;
};

}  // namespace ergode::surrogate
