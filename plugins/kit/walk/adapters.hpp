// The rules by which a proposal learns from one move. Each can be used alone, after any accept step. The
// choice of rules and their names follow Vihola's AdaptiveMCMC.jl.
#pragma once

#include <kit/walk/gain.hpp>
#include <kit/walk/proposal.hpp>
#include <kit/walk/sliding_window.hpp>

namespace ergode::kit {

/// The acceptance rates at which a random walk on a normal is fastest, in many dimensions and in one
/// (Roberts, Gelman and Gilks 1997).
inline constexpr double optimal_acceptance = 0.234, optimal_acceptance_1d = 0.44;

/// What a move says about the proposal's size.
struct AcceptanceFeedback {
  double probability = 0;
  /// The acceptance probability of a vanishingly small move: below 1 when the likelihood is noisy.
  double ceiling = 1;

  double excess_over(double target) const { return probability - target * ceiling; }
};

/// Adaptive scaling (ASM; Andrieu and Thoms 2008): ln scale += gain (alpha - target), for the block that
/// moved.
class ScaleAdapter {
 public:
  ScaleAdapter() = default;
  /// A `target` of 0 means 0.234, or 0.44 for a block of one parameter.
  ScaleAdapter(const Proposal& proposal, Gain gain, double target = 0)
      : gains_(proposal.blocks().size(), gain), target_(target) {}

  void adapt(Proposal& proposal, AcceptanceFeedback feedback) {
    ProposalBlock& block = proposal.blocks()[proposal.last_block()];
    const double optimal = block.size == 1 ? optimal_acceptance_1d : optimal_acceptance;
    const double target = target_ > 0 ? target_ : optimal;
    block.scale *= std::exp(gains_[proposal.last_block()].next() * feedback.excess_over(target));
  }

  void rewind_to(double steps) {
    for (Gain& gain : gains_) gain.rewind_to(steps);
  }

  void state(auto& archive) { archive(gains_, target_); }

 private:
  std::vector<Gain> gains_;
  double target_ = 0;
};

/// Adaptive Metropolis (AM; Haario, Saksman and Tamminen 2001): with delta = x - m,
/// m += gain delta and C = (1 - gain) C + gain delta delta^T. The shape must be dense.
class CovarianceAdapter {
 public:
  CovarianceAdapter() = default;
  explicit CovarianceAdapter(Gain gain) : gain_(gain) {}

  /// `x` holds the subset's coordinates. The first call only sets the mean.
  void adapt(Proposal& proposal, std::span<const double> x) {
    if (mean_.empty()) return restart(x);
    const double gain = gain_.next();
    for (std::size_t j = 0; j < mean_.size(); ++j) {
      delta_[j] = periodic_difference(x[j], mean_[j], proposal.subset().periods()[j]);
      mean_[j] += gain * delta_[j];
    }
    proposal.shape().update(delta_, gain / (1 - gain), 1 - gain);
  }

  /// Goes on from this mean, and from the proposal's shape as if it came from `memory` steps.
  void restart(std::span<const double> mean, double memory = 0) {
    mean_.assign(mean.begin(), mean.end());
    delta_.resize(mean.size());
    gain_.set_memory(memory);
  }

  void state(auto& archive) { archive(gain_, mean_, delta_); }

 private:
  Gain gain_{1};
  std::vector<double> mean_, delta_;
};

/// Adaptive proposal (AP; Haario, Saksman and Tamminen 1999): C is the covariance of the last `history`
/// draws, renewed four times in that span. It never settles, so the chain is biased while it runs.
class HistoryAdapter {
 public:
  HistoryAdapter() = default;
  HistoryAdapter(const Proposal& proposal, std::size_t history)
      : round_steps_(std::ceil(static_cast<double>(history) / SlidingWindow::length)),
        window_(proposal.subset().periods(), RunningMoments::Kind::covariances),
        total_(window_.rounds()[0]),
        covariance_(proposal.size() * proposal.size()),
        spare_(proposal.shape()) {}

  void adapt(Proposal& proposal, std::span<const double> x) {
    window_.add(x);
    if (window_.rounds().back().count() < round_steps_) return;
    window_.total(total_);
    window_.begin_round();
    // A trace of the old shape keeps a history with few distinct points from flattening the proposal.
    constexpr double old_share = 0.05;
    total_.write_covariance(covariance_, proposal.size(), 1 - old_share);
    proposal.shape().add_square_to(covariance_, old_share);
    if (spare_.factorise(covariance_)) proposal.reshape(spare_);
  }

  void state(auto& archive) { archive(round_steps_, window_, total_, covariance_, spare_); }

 private:
  double round_steps_ = 0;
  SlidingWindow window_;
  RunningMoments total_;
  std::vector<double> covariance_;
  CholeskyFactor spare_;
};

/// Robust adaptive Metropolis (RAM; Vihola 2012): S S^T = S (I + gain (alpha - target) u u^T / |u|^2) S^T,
/// with the gain multiplied by the dimension and at most 1/2. It needs no moments, so it suits heavy tails.
class RobustAdapter {
 public:
  RobustAdapter() = default;
  /// A `target` of 0 means 0.234.
  RobustAdapter(const Proposal& proposal, Gain gain, double target = 0)
      : gains_(proposal.blocks().size(), gain),
        target_(target > 0 ? target : optimal_acceptance),
        direction_(proposal.size()) {}

  void adapt(Proposal& proposal, AcceptanceFeedback feedback) {
    const std::span<const double> noise = proposal.last_noise();
    constexpr double max_gain = 0.5;  // keeps the matrix positive definite
    const double gain =
        std::min(max_gain, static_cast<double>(noise.size()) * gains_[proposal.last_block()].next());
    const double squares = std::inner_product(noise.begin(), noise.end(), noise.begin(), 0.0);
    if (!std::isnormal(squares)) return;
    std::ranges::copy(proposal.last_direction(), direction_.begin());
    proposal.shape().update(direction_, gain * feedback.excess_over(target_) / squares);
  }

  void state(auto& archive) { archive(gains_, target_, direction_); }

 private:
  std::vector<Gain> gains_;
  double target_ = 0;
  std::vector<double> direction_;
};

}  // namespace ergode::kit
