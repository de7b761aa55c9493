// The symmetric proposal of a random walk: y = x + scale S u.
#pragma once

#include <boost/random/gamma_distribution.hpp>
#include <ergode/random.hpp>
#include <kit/linalg/cholesky_factor.hpp>
#include <kit/subset.hpp>

namespace ergode::kit {

/// The best scale for a normal target in `dimension` dimensions, when S S^T is its covariance (Roberts,
/// Gelman and Gilks 1997).
inline double standard_scale(std::size_t dimension) {
  return 2.38 / std::sqrt(static_cast<double>(dimension));
}

/// Consecutive entries of u that are drawn together. S is lower triangular, so a move of one block leaves the
/// coordinates of earlier blocks exactly as they were, and carries later ones along their regression on it.
struct ProposalBlock {
  std::size_t first = 0, size = 0;
  double scale = 1;
};

class Proposal {
 public:
  Proposal() = default;
  /// u is normal, or Student t with `degrees_of_freedom` > 0. With no `block_sizes` there is one block.
  Proposal(Subset subset, CholeskyFactor shape, std::vector<std::size_t> block_sizes = {},
           double degrees_of_freedom = 0)
      : subset_(std::move(subset)),
        shape_(std::move(shape)),
        degrees_of_freedom_(degrees_of_freedom),
        noise_(subset_.size()),
        move_(subset_.size()) {
    if (block_sizes.empty()) block_sizes.push_back(subset_.size());
    std::size_t first = 0;
    for (const std::size_t size : block_sizes) {
      blocks_.push_back({first, size, standard_scale(size)});
      first += size;
    }
  }

  const Subset& subset() const { return subset_; }
  std::size_t size() const { return subset_.size(); }
  CholeskyFactor& shape() { return shape_; }
  const CholeskyFactor& shape() const { return shape_; }
  std::span<ProposalBlock> blocks() { return blocks_; }
  std::span<const ProposalBlock> blocks() const { return blocks_; }

  /// Moves the subset's entries of x, which holds every parameter. `stretch` multiplies this move alone.
  void draw(Random& random, std::span<double> x, std::size_t block = 0, double stretch = 1) {
    block_ = block;
    draw_noise(random, blocks_[block].first, blocks_[block].size);
    apply(stretch * blocks_[block].scale, x);
  }
  /// Moves along one column of S, by `stretch` u.
  void draw_along(Random& random, std::span<double> x, std::size_t column, double stretch) {
    draw_noise(random, column, 1);
    apply(stretch, x);
  }

  // The last draw.
  std::size_t last_block() const { return block_; }
  std::span<const double> last_noise() const { return {noise_.data(), drawn_}; }
  /// S u, without the scale.
  std::span<const double> last_direction() const { return move_; }
  /// Whether it went more than once round a periodic parameter.
  bool last_lapped() const {
    for (std::size_t j = 0; subset_.any_periodic() && j < size(); ++j)
      if (subset_.periods()[j] > 0 && std::abs(stretch_ * move_[j]) > subset_.periods()[j]) return true;
    return false;
  }

  /// S with each block's scale, over its standard scale, folded in: the covariance for which the present
  /// moves would be the standard ones.
  CholeskyFactor implied_shape() const {
    CholeskyFactor implied = shape_;
    for (const ProposalBlock& block : blocks_)
      for (std::size_t j = block.first; j < block.first + block.size; ++j)
        implied.scale_column(j, block.scale / standard_scale(block.size));
    return implied;
  }

  /// Takes a better estimate of the target's covariance, with scales that keep the acceptance rate: on a
  /// normal target, that depends on the mean square length of a move in the target's own metric.
  void reshape(const CholeskyFactor& better) {
    for (ProposalBlock& block : blocks_) {
      double squares = 0;
      for (std::size_t j = block.first; j < block.first + block.size; ++j) {
        const double unit = 1;
        shape_.multiply({&unit, 1}, j, move_);
        better.whiten(move_);
        for (const double entry : move_) squares += entry * entry;
      }
      block.scale *= std::sqrt(squares / static_cast<double>(block.size));
    }
    shape_ = better;
  }

  void reset_scales() {
    for (ProposalBlock& block : blocks_) block.scale = standard_scale(block.size);
  }

  void state(auto& archive) { archive(subset_, shape_, blocks_, degrees_of_freedom_, noise_, move_); }

 private:
  /// Apart, and on a copy of the stream, so that the stream stays in registers.
  [[gnu::noinline, gnu::flatten]] static void fill_normal(Random& random, std::span<double> noise) {
    Random stream = random;
    stream.fill_normal(noise);
    random = stream;
  }
  void draw_noise(Random& random, std::size_t first, std::size_t count) {
    drawn_ = count;
    const std::span<double> noise(noise_.data(), count);
    fill_normal(random, noise);
    if (degrees_of_freedom_ > 0) {
      const double half = degrees_of_freedom_ / 2;
      const double tail = std::sqrt(half / boost::random::gamma_distribution<double>(half)(random));
      for (double& entry : noise) entry *= tail;
    }
    shape_.multiply(noise, first, move_);
  }
  void apply(double stretch, std::span<double> x) {
    stretch_ = stretch;
    subset_.add_to(x, stretch, move_);
  }

  Subset subset_;
  CholeskyFactor shape_;
  std::vector<ProposalBlock> blocks_;
  double degrees_of_freedom_ = 0;
  std::vector<double> noise_, move_;
  std::size_t block_ = 0, drawn_ = 0;
  double stretch_ = 0;
};

}  // namespace ergode::kit
