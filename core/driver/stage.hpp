// One sampler's part of a run: its chains, its files, and the loop of plans, legs and checks.
#pragma once

#include "driver/audit.hpp"

namespace ergode::core {

struct StageResults {
  Summary summary;  ///< all but the run's totals and warnings
  std::vector<Remark> remarks;
  Handoff handoff;
  bool effort_spent = false;  ///< the work that the user fixed is done, so a doubt leaves the exit status 0
};

class Stage {
 public:
  /// Makes the chains, and touches no file. `state` is at this stage, and takes the sampler's decisions and
  /// fingerprints. `folder` is empty for a run in memory. Throws InputError.
  Stage(const RunContext& run, RunState& state, SamplerSettings sampler, std::filesystem::path folder,
        std::vector<double> starts);
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;
  ~Stage();

  const std::filesystem::path& folder() const { return folder_; }

  /// Whether the chain files begin as they did when `saved` was taken. Changes nothing.
  bool matches(const StageState& saved) const;
  void restore(const StageState& saved);
  /// Flushes the chain files, and with `durable` waits until they are on the disk.
  StageState save(bool durable);

  /// Calls `checkpoint` when one is due, and at the end unless a step was cut short.
  Ending run(const std::function<void()>& checkpoint);
  /// Has the sampler report, and completes the files.
  StageResults conclude(Ending ending);
  /// After `conclude`.
  SavedRun draws() const { return store_->saved_run(); }
  /// After an error: writes out what it can.
  void salvage() noexcept;

  /// Of all its evaluations.
  Tally tally() const;

 private:
  void create_chains();
  const ChainLayout& create_sampler(std::uint32_t index);
  void open_streams(const std::vector<ChainLayout>& layouts);
  std::vector<void*> instances() const;
  bool is_markov() const { return plugin_.has(ERGODE_SAMPLER_MARKOV); }
  std::uint64_t wanted_draws() const { return is_markov() ? stop_.draws.value_or(0) : 0; }
  std::uint64_t evaluations() const;
  std::uint64_t evaluations_left() const;
  Audit& audit();

  std::optional<Ending> begin_leg();
  std::optional<Ending> judge(std::uint64_t step);
  bool plan_round(std::uint64_t step);
  void set_phase(bool warming_up, std::uint64_t step);
  bool share_budget();
  std::optional<Ending> outside_cause() const;

  Progress progress() const;
  void publish_course(double planned_share);

  // In stage_warmup.cpp.
  bool may_revise_warmup() const;
  bool restart_stranded_chains();
  void discard_draws(std::uint64_t draws = UINT64_MAX);
  void discard_transient();

  // In stage_results.cpp.
  void hear_report(bool complete, StageResults& results);
  void give_verdict(Ending ending, StageResults& results);

  const RunContext& run_;
  RunState& state_;
  const std::uint64_t earlier_evaluations_;
  const StopSettings stop_;
  SamplerPlugin plugin_;
  std::filesystem::path folder_;
  std::vector<double> starts_;
  SpaceView space_;
  StartFinder start_finder_;
  std::optional<DrawStore> store_;
  std::vector<std::unique_ptr<ChainHost>> chains_;
  std::size_t streams_ = 0;  // those with posterior draws
  Course course_;
  std::optional<Audit> audit_;
  bool cut_short_ = false;  // in the middle of a step or a plan

  mutable std::mutex shown_mutex_;
  Course shown_course_;  // a copy for the monitor's thread
  double planned_share_ = unknown;
};

}  // namespace ergode::core
