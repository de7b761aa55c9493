// The evaluations that fit an envelope and find its bound, before any draw is kept.
#pragma once

#include <kit/weighted/log_sums.hpp>
#include <vector>

#include "minimax.hpp"

namespace ergode::rejection {

/// Works in passes. The first ones raise the likelihood's power from 0 to 1 and match the betas' moments to
/// each weighted sample; the later ones maximise posterior / envelope from the highest points seen, and
/// reshape the envelope to lower what they find, until they find nothing higher.
///
/// That search is not NLopt's: it must find every peak of a ratio that has many, by a population whose calls
/// form batches, and stop for a checkpoint after any of them.
class Pilot {
 public:
  Pilot(std::size_t dimension, bool fits, bool needs_bound);

  bool finished() const { return stage_ == Stage::finished; }
  /// The trials in this pass.
  std::size_t pass_size() const;
  void propose(std::size_t index, Random& random, std::span<double> unit) const;
  void take(std::size_t index, std::span<const double> unit, double loglike);
  void end_pass();

  const Envelope& envelope() const { return envelope_; }
  /// The highest ln(likelihood x prior / envelope) found.
  double log_highest() const { return log_highest_; }

  void state(auto& archive) {
    archive(stage_, passes_, settled_, trials_, kept_, searchers_, searches_, log_start_, widths_, envelope_,
            log_highest_);
  }

 private:
  enum class Stage { fitting, maximising, finished };

  double highest_usable_power() const;
  std::vector<Envelope::Moments> moments(double power) const;
  void end_fitting_pass();
  void start_search();

  std::size_t dimension_;
  bool fits_;
  Stage stage_ = Stage::fitting;
  int passes_ = 0, settled_ = 0, searches_ = 0;
  std::vector<Trial> trials_;
  std::vector<Trial> kept_;  // from the passes at full power and from the searches
  std::vector<Trial> searchers_;
  std::vector<double> widths_;
  Envelope envelope_;
  double log_highest_ = kit::log_of_zero, log_start_ = 0;  // now, and when this search began
};

}  // namespace ergode::rejection
