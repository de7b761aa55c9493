// The start of warm-up: finds each direction's width, even if they are all wrong by different powers of ten.
#pragma once

#include <kit/walk/adapters.hpp>

namespace ergode::kit {

/// Moves along one column of the proposal's shape at a time, and changes that column's length by a large
/// factor after every move. Meanwhile the chain climbs towards the posterior.
class ScaleSearch {
 public:
  ScaleSearch() = default;
  explicit ScaleSearch(std::size_t size) : axes_(size) {}

  std::uint64_t round_steps() const { return sweeps_per_round * axes_.size(); }

  void draw(Random& random, Proposal& proposal, std::span<double> x) const {
    proposal.draw_along(random, x, next_, width_at_target * std::exp(axes_[next_].log_length));
  }

  /// `rise` is what the move added to the log-density.
  void learn(AcceptanceFeedback feedback, double rise) {
    Axis& axis = axes_[next_];
    axis.log_length += gain * feedback.excess_over(target);
    axis.log_length_sum += axis.log_length;
    axis.accepted += feedback.probability;
    axis.acceptable += feedback.ceiling;
    ++axis.moves;
    rise_ += rise;
    next_ = (next_ + 1) % axes_.size();
  }

  /// Between rounds. True once every direction has been seen both to accept and to reject, and the chains
  /// have stopped climbing fast.
  static bool pool(std::span<ScaleSearch* const> searches) {
    const double count = static_cast<double>(searches.size());
    const std::size_t size = searches[0]->axes_.size();
    bool all_found = true;
    for (std::size_t j = 0; j < size; ++j) {
      Axis sum;
      for (const ScaleSearch* search : searches) sum += search->axes_[j];
      const double rate = sum.accepted / sum.acceptable;
      const bool near_target = rate > min_found_rate && rate < max_found_rate;
      Axis pooled{.found = searches[0]->axes_[j].found || near_target};
      // The mean over the round is less noisy than its end, but lags while the length still travels.
      pooled.log_length =
          pooled.found && sum.moves > 0 ? sum.log_length_sum / sum.moves : sum.log_length / count;
      for (ScaleSearch* search : searches) search->axes_[j] = pooled;
      all_found = all_found && pooled.found;
    }
    double rise = 0;
    for (ScaleSearch* search : searches) {
      rise = std::max(rise, std::exchange(search->rise_, 0));
      ++search->rounds_;
    }
    const bool climbing = rise > fast_rise_base + fast_rise_per_dimension * static_cast<double>(size);
    return (all_found && !climbing) || searches[0]->rounds_ >= most_rounds;
  }

  /// Gives the columns their lengths. A `trusted` shape is more accurate than this search, unless it is far
  /// off.
  void apply(CholeskyFactor& shape, bool trusted) const {
    for (std::size_t j = 0; j < axes_.size(); ++j)
      if (!trusted || std::abs(axes_[j].log_length) > max_trusted_log_error)
        shape.scale_column(j, std::exp(axes_[j].log_length));
  }

  void state(auto& archive) { archive(axes_, next_, rounds_, rise_); }

 private:
  // Below 1/2, the rate on a slope, so that a chain far from the posterior lengthens its stride.
  static constexpr double target = 1.0 / 3;
  // In standard deviations of a normal: 2 / tan(pi target / 2).
  static constexpr double width_at_target = 3.46;
  // Large, so that a length can change by powers of ten in a few rounds.
  static constexpr double gain = 1.5;
  // Between these rates a length is right to a factor of about 2.5.
  static constexpr double min_found_rate = 0.15, max_found_rate = 0.55;
  // A rise in the log-density over a round that is well beyond its fluctuation in equilibrium.
  static constexpr double fast_rise_base = 10, fast_rise_per_dimension = 2;
  // The search's own noise stays below this, in the log of a length.
  static constexpr double max_trusted_log_error = 1.2;
  static constexpr std::uint64_t sweeps_per_round = 8, most_rounds = 12;

  struct Axis {
    double log_length = 0, log_length_sum = 0, accepted = 0, acceptable = 0, moves = 0;
    bool found = false;

    void operator+=(const Axis& other) {
      log_length += other.log_length;
      log_length_sum += other.log_length_sum;
      accepted += other.accepted;
      acceptable += other.acceptable;
      moves += other.moves;
    }
    void state(auto& archive) { archive(log_length, log_length_sum, accepted, acceptable, moves, found); }
  };

  std::vector<Axis> axes_;
  std::size_t next_ = 0;
  std::uint64_t rounds_ = 0;
  double rise_ = 0;
};

}  // namespace ergode::kit
