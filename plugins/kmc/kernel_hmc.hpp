// Kernel HMC (Strathmann, Sejdinovic, Livingstone, Szabó and Gretton 2015; Algorithms 5 and 6 of Ziegler
// 2019): leapfrog steps on a score that is fitted to the chains' history, accepted by the true posterior. The
// current point's likelihood is never computed again, so the chain is exact on an unbiased estimate too.
#pragma once

#include <array>
#include <ergode/sampler.hpp>
#include <kit/hamiltonian/leapfrog.hpp>
#include <kit/unconstrained.hpp>
#include <kit/walk/warmup.hpp>

#include "score_matching.hpp"

namespace ergode::kmc {

/// A score in whitened, unconstrained coordinates.
struct SurrogateScore {
  kit::Unconstrained map;
  kit::Metric metric;
  std::vector<double> centre;
  ScoreFit fit;
  bool ready = false;

  /// Chooses the coordinates for these draws. False if they do not span the space.
  bool choose_coordinates(const Space& space, const Sample& draws);
  /// In place, from unconstrained coordinates.
  void whiten(const Space& space, std::span<double> y) const;
  Sample whitened(const Space& space, Sample draws) const;

  void state(Archive& archive) { archive(map, metric, centre, fit, ready); }
};

/// One chain. Warm-up is a random walk's, then rounds of fitting and sampling; the force is fixed after it.
class KernelHmc {
 public:
  static void describe_options(SamplerDescription& about);

  KernelHmc(SamplerSetup& setup, Features features, std::size_t size);

  void step(Chain& chain);
  static void plan_all(const std::vector<KernelHmc*>& chains, Chain& chain, Plan& plan);
  static void report_all(const std::vector<KernelHmc*>& chains, Report& report);
  void state(Archive& archive);

 private:
  /// The trajectory lengths that warm-up tries. The jump, unlike the acceptance rate, tells them apart also
  /// when the likelihood is noisy.
  static constexpr std::array<double, 6> lengths = {0.2, 0.35, 0.6, 1, 1.6, 2.4};
  struct Trial {
    double count = 0, jumps = 0;
  };

  void hmc_step(Chain& chain);
  static void refit(const std::vector<KernelHmc*>& chains, Chain& chain);
  static void choose_length(const std::vector<KernelHmc*>& chains);

  ScoreSettings settings_;
  std::int64_t leapfrog_steps_;
  double walk_share_, fixed_length_;

  Point current_, candidate_;
  kit::RandomWalk walk_;
  kit::WalkWarmup warmup_;
  int round_ = 0;  // 0 during the walk's own warm-up
  Sample history_;
  std::size_t fitted_ = 0;  // how much of the history the force has seen
  SurrogateScore score_;
  std::array<Trial, lengths.size()> trials_{};
  double length_ = 1;
  kit::Tally tally_;
};

/// Gives the driver the static members that it looks for, over the derived type.
template <class Derived>
struct KernelHmcPlugin : KernelHmc {
  using KernelHmc::KernelHmc;
  static void plan(Chains<Derived> chains, Chain& chain, Plan& plan) {
    if (plan.warming_up()) plan_all({chains.begin(), chains.end()}, chain, plan);
  }
  static void report(Chains<Derived> chains, Chain&, Report& report) {
    report_all({chains.begin(), chains.end()}, report);
  }
};

}  // namespace ergode::kmc
