// The warm-up that all gradient samplers share. Growing windows each end with a new metric, pooled over the
// chains, until it stops changing and no chain is still climbing. A last window settles the step size.
// The windows follow Stan's; see the Stan Reference Manual.
#pragma once

#include <kit/hamiltonian/gradient_chain.hpp>

namespace ergode::kit {

using GradientChains = std::span<GradientChain* const>;

/// The `gradient_chain` member of each chain.
template <class Sampler>
std::vector<GradientChain*> gradient_chains_of(Chains<Sampler> chains) {
  std::vector<GradientChain*> members;
  for (Sampler* chain : chains) members.push_back(&chain->gradient_chain);
  return members;
}

/// One object serves the whole run: by convention the first chain's.
class WindowedAdaptation {
 public:
  /// Call it from the sampler's `plan`. True when a window has just ended.
  bool plan(GradientChains all, Chain& chain, Plan& plan);
  /// Goes back to warm-up, to tune the step size for another acceptance.
  void retune(GradientChains all, double target_acceptance, Chain& chain, Plan& plan);

  /// The metric's windows so far, or 0 when it is final.
  std::size_t window() const { return stage_ == Stage::metric ? windows_ + 1 : 0; }

  /// The tuning, and the obstacles met in `transitions` steps of all chains.
  void report(GradientChains all, std::uint64_t transitions, Chain& chain, Report& report) const;

  void state(Archive& archive) { archive(stage_, windows_, window_end_, gave_up_); }

 private:
  enum class Stage { fresh, metric, step_size, sampling };
  struct MetricQuality {
    bool steady = true;  // the metric has stopped changing
    bool normal = true;  // and makes the posterior look like a unit normal
  };

  void open_metric_window(GradientChains all, std::uint64_t now);
  void close_metric_window(GradientChains all, const Space& space, std::uint64_t now);
  void open_step_window(GradientChains all, std::uint64_t end, double stiffness);
  void finish(GradientChains all, std::uint64_t now);
  static MetricQuality learn_metric(GradientChains all, const Space& space);

  Stage stage_ = Stage::fresh;
  std::size_t windows_ = 0;
  std::uint64_t window_end_ = 0;
  bool gave_up_ = false;
};

}  // namespace ergode::kit
