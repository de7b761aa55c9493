// A whole run: its stages in order, its checkpoints, and its summary.
#pragma once

#include "checkpoint/data_files.hpp"
#include "checkpoint/output_folder.hpp"
#include "driver/observer.hpp"
#include "driver/stage.hpp"
#include "workers/executor.hpp"

namespace ergode::core {

struct RunOutcome {
  Summary summary;
  std::filesystem::path folder;  ///< empty if nothing was written
  bool cancelled = false;
  bool satisfied = false;  ///< the stop rule was met, and nothing casts doubt on that
};

class Run {
 public:
  /// Checks everything that can be checked without an evaluation. Throws InputError, and then has changed no
  /// file. Without `reuse` the run has no folder, and stays in memory. `environment` must outlive it.
  Run(Recipe recipe, std::optional<Reuse> reuse, const Environment& environment);

  /// `observer` may be null. Throws InputError, or RunError.
  RunOutcome go(RunObserver* observer = nullptr);
  /// After that: the draws of the last stage that began.
  SavedRun draws() const { return stage_ ? stage_->draws() : SavedRun{}; }

 private:
  std::vector<RunState> read_checkpoints() const;
  std::optional<RunState> read_early_checkpoint() const;
  void open_early_journal();
  void remove_early_files() const;
  std::uint64_t choose_seed() const;
  void refuse_if_changed(const RunState& saved, const Fingerprints& fingerprints);
  bool confirm_callback(const RunState& saved);
  void resume();
  void open_folder(bool resumed);

  void begin_stage(Account& account);
  std::vector<double> find_starts(Account& account, std::size_t count);
  void take_survey(const std::vector<double>& start, bool replayed);
  /// Heeds what a worker has seen the modules do. Not every sampler has a survey.
  void review(const Profile& profile);
  void check_derivatives(std::span<const double> start, Account& account);
  void make_stage(std::vector<double> starts);
  RunOutcome run_stages();
  RunOutcome end_before_stage(const Tally& spent);
  void save_early_failures();

  Profile collect_usage();
  void checkpoint();
  void write_pipeline();
  void write_summary(const std::filesystem::path& folder, const Summary& summary) const;
  /// Empty for a run in memory.
  std::filesystem::path folder_path() const { return folder_ ? folder_->path() : ""; }
  void remark(const Remark& said);
  Summary complete_summary(const StageResults& results, const Tally& of_stage);
  double seconds() const { return earlier_seconds_ + clock_.seconds(); }

  const Environment& environment_;
  const bool resuming_;
  Stopwatch clock_;
  Recipe recipe_;
  RunSettings settings_;
  ParameterSpace space_;
  std::unique_ptr<OutputFolder> folder_;
  std::vector<RunState> saved_;    // the readable checkpoints, the latest first
  std::optional<RunState> early_;  // of an attempt that ended before its first checkpoint
  DataFiles data_files_;
  Executor executor_;
  ModelDescription model_;
  Control control_;
  std::optional<Posterior> posterior_;
  std::optional<Monitor> monitor_;
  std::optional<RunContext> context_;

  RunObserver* observer_ = nullptr;
  RunState state_;
  double earlier_seconds_ = 0;
  bool folder_open_ = false;
  bool use_reviewed_ = false;
  std::optional<Stage> stage_;
};

}  // namespace ergode::core
