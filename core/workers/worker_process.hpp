// A pipeline in a child process, so that a module may crash, exit or hang without ending the run.
#pragma once

#include "workers/remote.hpp"

namespace ergode::core {

/// The hidden command with which the program starts itself as a worker.
inline constexpr const char* worker_command = "worker";

/// What that command does. It ends when the parent does.
int run_as_worker();

/// A worker that dies is replaced, and the evaluation counts as a failure of the module that it was in.
class WorkerProcess final : public Evaluator {
 public:
  /// Throws InputError if set-up fails or crashes.
  explicit WorkerProcess(Recipe recipe);
  ~WorkerProcess() override;

  const ModelDescription& description() override { return description_; }
  const Verdict& evaluate(const Job& job) override;
  Profile take_profile() override;
  std::vector<DerivativeCheck> check_derivatives(std::span<const double> x) override;
  std::pair<Verdict, BlockContent> inspect(std::span<const double> x, std::uint64_t seed) override;

 private:
  class Child;

  void start();
  /// Runs `request` on a live worker. If the worker dies, it returns false and `death_` says how.
  bool survives(auto&& request);

  Recipe recipe_;
  std::vector<ModuleSettings> modules_;
  ModelDescription description_;
  std::unique_ptr<Child> child_;
  Verdict death_;
};

}  // namespace ergode::core
