// Tunes one chain's proposal by the chosen adapters, and pools what the chains have learnt.
#pragma once

#include <kit/walk/adapters.hpp>
#include <kit/walk/mixing.hpp>
#include <kit/walk/settings.hpp>

namespace ergode::kit {

class ProposalTuner {
 public:
  ProposalTuner() = default;
  ProposalTuner(const Space& space, const WalkSettings& settings)
      : proposal_(first_proposal(space, settings)),
        adaptation_(settings.adaptation),
        accepted_(proposal_.blocks().size()) {
    if (adaptation_ != Adaptation::none && adaptation_ != Adaptation::scale) proposal_.shape().make_dense();
    const auto gain = [&](double own) {
      return Gain(settings.gain_exponent > 0 ? settings.gain_exponent : own);
    };
    const std::size_t size = proposal_.size();
    scale_ = {proposal_, gain(Gain::usual_exponent), settings.target_acceptance};
    covariance_ = CovarianceAdapter(gain(adaptation_ == Adaptation::covariance ? 1 : Gain::usual_exponent));
    if (adaptation_ == Adaptation::robust)
      robust_ = {proposal_, gain(Gain::usual_exponent), settings.target_acceptance};
    if (adaptation_ == Adaptation::history) {
      const std::size_t enough =
          (history_base + history_per_entry * size * size) * (space.stochastic() ? noisy_history_factor : 1);
      history_ = {proposal_, settings.history > 0 ? settings.history : enough};
    }

    std::vector<double> periods = proposal_.subset().periods();
    periods.push_back(0);
    window_ = {periods, proposal_.shape().diagonal() ? RunningMoments::Kind::variances
                                                     : RunningMoments::Kind::covariances};
    draw_.resize(size + 1);
  }

  Proposal& proposal() { return proposal_; }
  const Proposal& proposal() const { return proposal_; }

  /// After each move.
  void learn_from_move(AcceptanceFeedback feedback, bool accepted) {
    accepted_[proposal_.last_block()].back() += accepted;
    if (adaptation_ == Adaptation::robust) robust_.adapt(proposal_, feedback);
    // In warm-up am and ap lean on an adapted scale too, or a bad covariance would stop the chain.
    const bool helped = warming_up_ && adaptation_ != Adaptation::none && adaptation_ != Adaptation::robust;
    if (helped || learns_scale()) scale_.adapt(proposal_, feedback);
  }

  /// After each step, with all parameters.
  void learn_from_draw(std::span<const double> x, double log_density) {
    proposal_.subset().gather(x, draw_);
    draw_.back() = log_density;
    const std::span<const double> coordinates(draw_.data(), proposal_.size());
    if (warming_up_) window_.add(draw_);
    if (adaptation_ == Adaptation::history) history_.adapt(proposal_, coordinates);
    if (learns_covariance()) {
      if (!has_mean_) covariance_.restart(coordinates, shape_memory());
      has_mean_ = true;
      covariance_.adapt(proposal_, coordinates);
    }
  }

  /// Between the rounds of warm-up: gives every chain the pooled shape.
  static Mixing pool(std::span<ProposalTuner* const> tuners) {
    std::vector<const SlidingWindow*> windows;
    for (const ProposalTuner* tuner : tuners) windows.push_back(&tuner->window_);
    const ProposalTuner& first = *tuners[0];
    if (first.learns_covariance()) {
      pool_covariance(tuners, pooled_moments(windows));
    } else if (first.adaptation_ == Adaptation::scale && first.proposal_.shape().diagonal()) {
      pool_widths(tuners, pooled_moments(windows));
    } else if (first.adaptation_ == Adaptation::robust || first.adaptation_ == Adaptation::history) {
      pool_shapes(tuners);
    }
    const Mixing mixing = measure_mixing(windows, first.proposal_.size());
    for (ProposalTuner* tuner : tuners) tuner->begin_round();
    return mixing;
  }

  /// For a new target that is about `widening` times as wide: forgets the draws, but not the shape.
  void retarget(double widening) {
    for (std::size_t j = 0; j < proposal_.size(); ++j) proposal_.shape().scale_column(j, widening);
    has_mean_ = false;
    window_.clear();
    std::ranges::fill(accepted_, Counts{});
    scale_.rewind_to(0);
  }

  void end_warmup() {
    warming_up_ = false;
    window_ = {};
    history_ = {};
    if (!learns_scale()) proposal_.reset_scales();
  }

  void state(auto& archive) {
    archive(proposal_, adaptation_, scale_, covariance_, history_, robust_, window_, accepted_, draw_,
            has_mean_, warming_up_);
  }

 private:
  using Counts = std::array<double, SlidingWindow::length>;

  // The default of `history` grows with the covariance's entries. Noise makes a chain repeat its points.
  static constexpr std::size_t history_base = 200, history_per_entry = 10, noisy_history_factor = 10;
  // See `shape_memory`.
  static constexpr double memory_base = 10, memory_per_entry = 1.5;
  // A tuned walk in d dimensions takes about d over this accepted moves to renew its second moments.
  static constexpr double dimensions_per_move = 3;
  // In pooling, the shape in use counts as so many independent draws: if it is dense, for each dimension.
  static constexpr double dense_shape_draws = 2, diagonal_shape_draws = 20;

  bool learns_covariance() const {
    return adaptation_ == Adaptation::covariance || adaptation_ == Adaptation::scale_and_covariance;
  }
  bool learns_scale() const {
    return adaptation_ == Adaptation::scale || adaptation_ == Adaptation::scale_and_covariance;
  }

  /// The steps that the present shape is worth: those that give about d independent draws.
  double shape_memory() const {
    return memory_base +
           memory_per_entry * static_cast<double>(proposal_.size() * proposal_.blocks()[0].size);
  }

  void begin_round() {
    scale_.rewind_to(window_.rounds().back().count() / 2);
    window_.begin_round();
    for (Counts& counts : accepted_) {
      std::shift_left(counts.begin(), counts.end(), 1);
      counts.back() = 0;
    }
  }

  /// What the windows are worth for second moments, in the block that moves least.
  static double independent_draws(std::span<ProposalTuner* const> tuners) {
    const std::span<const ProposalBlock> blocks = tuners[0]->proposal_.blocks();
    double least = std::numeric_limits<double>::infinity();
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      double accepted = 0;
      for (const ProposalTuner* tuner : tuners)
        accepted += std::accumulate(tuner->accepted_[b].begin(), tuner->accepted_[b].end(), 0.0);
      least = std::min(least, accepted / (1 + static_cast<double>(blocks[b].size) / dimensions_per_move));
    }
    return least;
  }

  /// The windows' covariance, shrunk towards the shape in use, which gives it full rank.
  static void pool_covariance(std::span<ProposalTuner* const> tuners, const RunningMoments& pooled) {
    const std::size_t size = tuners[0]->proposal_.size();
    const double draws = independent_draws(tuners);
    const double trust = draws / (draws + dense_shape_draws * static_cast<double>(size));
    std::vector<double> covariance(size * size);
    pooled.write_covariance(covariance, size, trust);
    for (const ProposalTuner* tuner : tuners)
      tuner->proposal_.implied_shape().add_square_to(covariance,
                                                     (1 - trust) / static_cast<double>(tuners.size()));
    CholeskyFactor shape = tuners[0]->proposal_.shape();
    if (!shape.factorise(covariance)) return;

    RunningMoments own = pooled;
    std::vector<double> mean(size);
    for (ProposalTuner* tuner : tuners) {
      tuner->proposal_.reshape(shape);
      tuner->window_.total(own);
      for (std::size_t j = 0; j < size; ++j) mean[j] = own.mean(j);
      tuner->covariance_.restart(mean, pooled.count() + tuner->shape_memory());
    }
  }

  /// The same for a diagonal shape, in O(d).
  static void pool_widths(std::span<ProposalTuner* const> tuners, const RunningMoments& pooled) {
    const double draws = independent_draws(tuners), trust = draws / (draws + diagonal_shape_draws);
    std::vector<double> widths = tuners[0]->proposal_.shape().widths();
    std::vector<double> log_changes(widths.size());
    for (std::size_t j = 0; j < widths.size(); ++j) {
      if (!(pooled.covariance(j, j) > 0)) return;
      log_changes[j] = trust * std::log(std::sqrt(pooled.covariance(j, j)) / widths[j]);
    }
    // Only the ratios change: the overall size is the scale's business.
    const double common =
        std::accumulate(log_changes.begin(), log_changes.end(), 0.0) / static_cast<double>(widths.size());
    for (std::size_t j = 0; j < widths.size(); ++j) widths[j] *= std::exp(log_changes[j] - common);
    for (ProposalTuner* tuner : tuners) tuner->proposal_.shape() = CholeskyFactor(widths);
  }

  /// The mean of the chains' own S S^T.
  static void pool_shapes(std::span<ProposalTuner* const> tuners) {
    CholeskyFactor shape = tuners[0]->proposal_.shape();
    std::vector<double> covariance(shape.size() * shape.size());
    for (const ProposalTuner* tuner : tuners)
      tuner->proposal_.shape().add_square_to(covariance, 1 / static_cast<double>(tuners.size()));
    if (!shape.factorise(covariance)) return;
    for (ProposalTuner* tuner : tuners) {
      if (tuner->adaptation_ == Adaptation::history) tuner->proposal_.reshape(shape);
      tuner->proposal_.shape() = shape;
    }
  }

  Proposal proposal_;
  Adaptation adaptation_ = Adaptation::none;
  ScaleAdapter scale_;
  CovarianceAdapter covariance_;
  HistoryAdapter history_;
  RobustAdapter robust_;
  SlidingWindow window_;          // of the coordinates, then the log-density
  std::vector<Counts> accepted_;  // by block, for each round of the window
  std::vector<double> draw_;
  bool has_mean_ = false, warming_up_ = true;
};

}  // namespace ergode::kit
