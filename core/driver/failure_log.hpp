// The first few failures of each module, with their exact parameters, for `ergode check --replay`.
#pragma once

#include <filesystem>
#include <mutex>

#include "checkpoint/output_folder.hpp"
#include "model/evaluator.hpp"
#include "model/parameter_space.hpp"

namespace ergode::core {

/// "module 'bao'", or "the pipeline" for a fault that is no one module's.
std::string culprit(const ModelDescription& model, int module);

/// "a.x = 1.5, a.y = 2", with numbers that read back exactly. A long point is cut short.
std::string point_text(const ParameterSpace& space, const double* x);

struct LoggedFailure {
  std::uint64_t seed = 0;
  std::vector<double> x;
};

/// From an output folder, or its failures.txt. Throws InputError.
std::vector<LoggedFailure> read_failures(const std::filesystem::path& place, const ParameterSpace& space);

/// Safe from any thread.
class FailureLog {
 public:
  FailureLog(const ModelDescription& model, const ParameterSpace& space, const Log& log)
      : model_(model), space_(space), log_(log) {}

  /// Until this is called failures are only shown. It keeps those that the folder lists already.
  void open(const std::filesystem::path& folder);
  /// In place of `open`: replaces `file` with the failures so far, and says whether there were any.
  bool save_as(const std::filesystem::path& file);
  void add(const Verdict& verdict, const Job& job);
  std::string describe(const Verdict& verdict, const double* x) const;

 private:
  void write();

  const ModelDescription& model_;
  const ParameterSpace& space_;
  const Log& log_;
  std::mutex mutex_;
  std::filesystem::path file_;
  std::vector<std::string> lines_;
};

}  // namespace ergode::core
