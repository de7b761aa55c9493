// All that a run has from the layers and the program around it.
#pragma once

#include <ergode/run_hooks.hpp>

#include "checkpoint/output_folder.hpp"
#include "store/chain_dialect.hpp"
#include "support/log.hpp"

namespace ergode::core {

class MpiWorld;

struct Environment {
  Log log;
  Sinks sinks;  ///< each is empty, or else safe from any thread and free of exceptions
  const Cancellation& cancellation;
  const ProcessControl& process;
  MpiWorld* world;              ///< null without MPI
  const ChainDialect& dialect;  ///< for samplers that read saved runs
  FileTest is_export;

  std::string cancellation_reason() const {
    const int signal = cancellation.signal();
    return signal != 0 ? "interrupted by signal " + std::to_string(signal) : "cancelled by its caller";
  }
};

/// Tells the program around the run for how long a cancellation will be heeded.
class CancellableScope {
 public:
  explicit CancellableScope(const ProcessControl& process) : tell_(process.cancellable) {
    if (tell_) tell_(true);
  }
  CancellableScope(const CancellableScope&) = delete;
  CancellableScope& operator=(const CancellableScope&) = delete;
  ~CancellableScope() {
    if (tell_) tell_(false);
  }

 private:
  const std::function<void(bool)>& tell_;
};

}  // namespace ergode::core
