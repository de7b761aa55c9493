// The warm-up that all gradient samplers share. Growing windows each end with a new metric, pooled over the
// chains, until it stops changing and no chain is still climbing. A last window settles the step size.
#pragma once

#include <kit/hamiltonian/gradient_chain.hpp>

namespace ergode::kit {

using Explorers = std::span<Explorer* const>;

/// The `explorer` member of each chain.
template <class Sampler>
std::vector<Explorer*> explorers_of(Chains<Sampler> chains) {
  std::vector<Explorer*> explorers;
  for (Sampler* chain : chains) explorers.push_back(&chain->explorer);
  return explorers;
}

/// One object serves the whole run: by convention the first chain's.
class Tuning {
 public:
  /// Call it from the sampler's `plan`. True when a window has just ended.
  bool plan(Explorers all, Chain& chain, Plan& plan);
  /// Goes back to warm-up, to tune the step size for another acceptance.
  void retune(Explorers all, double target_acceptance, Chain& chain, Plan& plan);

  /// The metric's windows so far, or 0 when it is final.
  std::size_t window() const { return stage_ == Stage::metric ? windows_ + 1 : 0; }

  /// The tuning, and the obstacles met in `transitions` steps of all chains.
  void report(Explorers all, std::uint64_t transitions, Chain& chain, Report& report) const;

  void state(Archive& archive) { archive(stage_, windows_, window_end_, gave_up_); }

 private:
  enum class Stage { fresh, metric, step_size, sampling };
  struct Verdict {
    bool steady = true;  // the metric has stopped changing
    bool normal = true;  // and makes the posterior look like a unit normal
  };

  void open_metric_window(Explorers all, std::uint64_t now);
  void close_metric_window(Explorers all, const Space& space, std::uint64_t now);
  void open_step_window(Explorers all, std::uint64_t end, double stiffness);
  void finish(Explorers all, std::uint64_t now);
  static Verdict learn_metric(Explorers all, const Space& space);

  Stage stage_ = Stage::fresh;
  std::size_t windows_ = 0;
  std::uint64_t window_end_ = 0;
  bool gave_up_ = false;
};

}  // namespace ergode::kit
