// Fits f = θᵀφ to the log-density of a sample, without its values, by score matching (Hyvärinen 2005;
// Strathmann et al. 2015).
#pragma once

#include <ergode/random.hpp>
#include <kit/linalg/cholesky_factor.hpp>
#include <span>
#include <vector>

namespace ergode::kmc {

/// Points of one dimension, end to end.
struct Sample {
  std::size_t dimension = 1;
  std::vector<double> values;

  std::size_t size() const { return values.size() / dimension; }
  std::span<const double> operator[](std::size_t i) const { return {&values[i * dimension], dimension}; }
  void add(std::span<const double> point) { values.insert(values.end(), point.begin(), point.end()); }
  /// At most `limit` points, evenly spaced.
  Sample thinned(std::size_t limit) const;
  void state(auto& archive) { archive(dimension, values); }
};

enum class Features {
  lite,  ///< (σ/2) exp(-‖zᵢ - x‖²/σ) at the sample's points zᵢ, so that Proposition 1's α is (σ/2) θ
  finite  ///< √(2/m) cos(ωᵀx + phase), with ω ~ N(0, 2/σ)
};

struct ScoreSettings {
  Features features = Features::lite;
  std::size_t size = 0;  ///< n or m
  double bandwidth = 0;  ///< σ; 0 to cross-validate
  double ridge = 0;      ///< λ; 0 to cross-validate
};

/// θ = (C + λI)⁻¹ b, where C = Σ ∂φ ∂φᵀ and b = -Σ ∂²φ are sums over the points and the coordinates.
class ScoreFit {
 public:
  ScoreFit() = default;
  /// The sample should be whitened, and in the order of its chain: each fold is one stretch of it.
  ScoreFit(const Sample& sample, const ScoreSettings& settings, Random& random);

  /// Takes in more points with the same features and ridge, by a rank-d Cholesky update for each.
  void add(const Sample& more);

  /// ∇f, the estimate of the log-density's gradient.
  void score(std::span<const double> x, std::span<double> gradient) const;

  double bandwidth() const { return bandwidth_; }
  double ridge() const { return ridge_; }
  void state(auto& archive) {
    archive(features_, bandwidth_, ridge_, vectors_, phases_, factor_, b_, theta_);
  }

 private:
  struct Sums;

  Sums sums(const Sample& sample) const;
  void cross_validate(const Sample& sample, const ScoreSettings& settings);

  Features features_ = Features::lite;
  double bandwidth_ = 0, ridge_ = 0;
  Sample vectors_;  // the centres, or the frequencies for σ = 2
  std::vector<double> phases_;
  kit::CholeskyFactor factor_;  // of C + λI
  std::vector<double> b_, theta_;
};

}  // namespace ergode::kmc
