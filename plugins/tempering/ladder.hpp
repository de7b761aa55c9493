// The temperatures of parallel tempering, adapted as by Miasojedow, Moulines and Vihola (2013).
#pragma once

#include <algorithm>
#include <cmath>
#include <kit/walk/gain.hpp>
#include <span>
#include <vector>

namespace ergode::tempering {

/// T_0 = 1 and T_i+1 = T_i + exp(rho_i), where rho_i follows the swaps between those two levels.
class Ladder {
 public:
  /// `first_ratio` is that of a new level's temperature to the one below.
  Ladder(double target_rate, double first_ratio, double max_temperature)
      : target_rate_(target_rate), first_ratio_(first_ratio), max_temperature_(max_temperature) {}

  std::size_t size() const { return temperatures_.size(); }
  const std::vector<double>& temperatures() const { return temperatures_; }
  double target_rate() const { return target_rate_; }

  void add_level() {
    gaps_.push_back({std::log(temperatures_.back() * (first_ratio_ - 1))});
    temperatures_.push_back(1);
    refresh(gaps_.size() - 1);
  }
  void remove_level() {
    gaps_.pop_back();
    temperatures_.pop_back();
  }

  /// After a swap of levels `pair` and `pair` + 1 was proposed. `refresh` applies it.
  void adapt(std::size_t pair, double probability) {
    gaps_[pair].rho += gaps_[pair].gain.next() * (probability - target_rate_);
  }

  /// Once a level samples the prior, no gap above it is wide enough to lower the swap rate. The cap on the
  /// ratio stops those gaps from running away.
  void refresh(std::size_t from = 0) {
    constexpr double widest_ratio = 1e3;
    constexpr double least_capped_gap = 0.1;  // of the cap, so that rho stays finite
    for (std::size_t i = from; i < gaps_.size(); ++i) {
      const double highest = std::min(widest_ratio * temperatures_[i], max_temperature_);
      temperatures_[i + 1] = temperatures_[i] + std::exp(gaps_[i].rho);
      if (temperatures_[i + 1] <= highest) continue;
      temperatures_[i + 1] = highest;
      gaps_[i].rho = std::log(std::max(highest - temperatures_[i], least_capped_gap * highest));
    }
  }

  /// Gives ladders of one size their mean gaps, and gains no smaller than after `steps` swaps.
  static void pool(std::span<Ladder* const> ladders, double steps) {
    for (std::size_t i = 0; i < ladders[0]->gaps_.size(); ++i) {
      double sum = 0;
      for (const Ladder* ladder : ladders) sum += ladder->gaps_[i].rho;
      for (Ladder* ladder : ladders) {
        ladder->gaps_[i].rho = sum / static_cast<double>(ladders.size());
        ladder->gaps_[i].gain.rewind_to(steps);
      }
    }
    for (Ladder* ladder : ladders) ladder->refresh();
  }

  void state(auto& archive) { archive(gaps_, temperatures_); }

 private:
  struct Gap {
    double rho = 0;
    kit::Gain gain{kit::Gain::usual_exponent};
  };

  double target_rate_, first_ratio_, max_temperature_;
  std::vector<Gap> gaps_;
  std::vector<double> temperatures_{1};
};

}  // namespace ergode::tempering
