// Who may write in an output folder, and which of its files are Ergode's own.
#pragma once

#include <filesystem>
#include <vector>

#include "support/files.hpp"
#include "support/log.hpp"

namespace ergode::core {

/// What becomes of a folder's old results. `set_aside` moves them to a subfolder.
enum class Reuse : std::uint8_t { refuse, resume, overwrite, set_aside };

inline constexpr const char* failure_file = "failures.txt";

/// The first line of a resolved pipeline, which tells it from a user's file of the same name.
inline constexpr std::string_view resolved_mark = "# Every setting of this run, as Ergode resolved it.";

using FileTest = bool (*)(const std::filesystem::path&);

/// Holds the folder's lock. Until `prepare`, it changes nothing that it does not undo.
class OutputFolder {
 public:
  /// Throws InputError if the folder is in use, cannot be made, or holds results that `reuse` protects.
  /// `is_export` knows the copies of a run's draws in other formats, which are results too.
  OutputFolder(const std::filesystem::path& folder, Reuse reuse, FileTest is_export, const Log& log);
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;
  ~OutputFolder();

  const std::filesystem::path& path() const { return path_; }
  /// Whether a file in it is one that Ergode writes there.
  bool is_own(std::filesystem::path file) const;
  /// Where a stage other than the last writes.
  std::filesystem::path stage_path(std::size_t index, const std::string& sampler) const;
  std::filesystem::path resolved_pipeline_path() const;
  /// For a run that a failure ends before `prepare`. Old results keep their own list.
  std::filesystem::path early_failures_path() const;

  /// Before the first write. Unless the run is `resumed`, it clears the old results away.
  void prepare(bool resumed);

 private:
  void lock();
  bool is_result(const std::filesystem::path& file) const;
  std::vector<std::filesystem::path> own_files(const std::filesystem::path& folder) const;
  bool holds_results() const;

  std::filesystem::path path_, first_made_;
  Reuse reuse_;
  FileTest is_export_;
  const Log& log_;
  Descriptor lock_;
  bool made_lock_ = false, prepared_ = false;
};

/// Makes the folder, and removes any draws that an earlier attempt at this stage left in it.
void clear_draws(const std::filesystem::path& folder);

}  // namespace ergode::core
