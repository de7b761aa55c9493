// Who may write in an output folder, and which of its files are Ergode's own.
#pragma once

#include <filesystem>

#include "support/files.hpp"

namespace ergode::core {

/// What becomes of a folder's old results. `set_aside` moves them to a subfolder.
enum class Reuse : std::uint8_t { refuse, resume, overwrite, set_aside };

inline constexpr const char* failure_file = "failures.txt";

/// The first line of a resolved pipeline, which tells it from a user's file of the same name.
inline constexpr std::string_view resolved_mark = "# Every setting of this run, as Ergode resolved it.";

/// Whether a file in an output folder is one that Ergode writes there.
bool is_own_file(const std::filesystem::path& file);

/// Holds the folder's lock. Until `prepare`, it changes nothing that it does not undo.
class OutputFolder {
 public:
  /// Throws InputError if the folder is in use, cannot be made, or holds results that `reuse` protects.
  OutputFolder(const std::filesystem::path& folder, Reuse reuse);
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;
  ~OutputFolder();

  const std::filesystem::path& path() const { return path_; }
  /// Where a stage other than the last writes.
  std::filesystem::path stage_path(std::size_t index, const std::string& sampler) const;
  std::filesystem::path resolved_pipeline_path() const;
  /// For a run that a failure ends before `prepare`. Old results keep their own list.
  std::filesystem::path early_failures_path() const;

  /// Before the first write. Unless the run is `resumed`, it clears the old results away.
  void prepare(bool resumed);

 private:
  void lock();

  std::filesystem::path path_, first_made_;
  Reuse reuse_;
  Descriptor lock_;
  bool made_lock_ = false, prepared_ = false;
};

/// Makes the folder, and removes any draws that an earlier attempt at this stage left in it.
void clear_draws(const std::filesystem::path& folder);

}  // namespace ergode::core
