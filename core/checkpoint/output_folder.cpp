#include "checkpoint/output_folder.hpp"

#include <fcntl.h>
#include <fnmatch.h>
#include <sys/file.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <thread>
#include <vector>

#include "support/errors.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

constexpr const char* lock_name = "checkpoint.lock";

bool matches(const fs::path& file, const char* pattern) {
  return ::fnmatch(pattern, file.filename().c_str(), FNM_EXTMATCH) == 0;
}

/// An empty file passes: a kill may have come before its first line.
bool begins_with(const fs::path& file, std::string_view text) {
  return text.starts_with(file_start(file, text.size()));
}

bool holds_draws(const fs::path& file) {
  return matches(file, "@(@(chain|warmup)_+([0-9]).txt|checkpoint.draws|checkpoint.discard+([0-9]).*)") ||
         (matches(file, "samples_*.txt") && begins_with(file, "# weight minuslogpost"));
}

bool is_stage_folder(const fs::path& path) {
  return matches(path, "stage_+([0-9])_*") && fs::is_directory(fs::symlink_status(path));
}

void make_folder(const fs::path& folder) {
  if (std::error_code error; !fs::create_directories(folder, error) && error)
    throw RunError("cannot make " + folder.string() + ": " + error.message());
}

void remove_file(const fs::path& file) {
  if (std::error_code error; !fs::remove(file, error) && error)
    throw RunError("cannot remove " + file.string() + ": " + error.message());
}

}  // namespace

bool OutputFolder::is_result(const fs::path& file) const {
  return holds_draws(file) || is_export_(file) ||
         matches(file, "@(summary.json|checkpoint|checkpoint.previous)");
}

bool OutputFolder::is_own(fs::path file) const {
  if (file.extension() == unfinished_suffix &&
      matches(file.stem(), "@(pipeline*.toml|failures?(.new).txt|report.html)"))
    return true;
  if (file.extension() == unfinished_suffix) file.replace_extension();
  return is_result(file) ||
         matches(
             file,
             "@(chain.@(paramnames|ranges)|status.json|checkpoint.@(next|outputs|?(previous_)journal))") ||
         (matches(file, "report.html") &&
          holds_near_start(file, R"(<meta name="generator" content="Ergode">)")) ||
         (matches(file, "failures?(.new).txt") && begins_with(file, "# module\tseed")) ||
         (matches(file, "pipeline?(.resolved).toml") && begins_with(file, resolved_mark));
}

/// Relative to `folder`, in its stages' folders too. Checkpoints come first: once they are gone, a kill
/// cannot leave one that lacks its chains.
std::vector<fs::path> OutputFolder::own_files(const fs::path& folder) const {
  std::vector<fs::path> files;
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(folder, ignored)) {
    if (is_stage_folder(entry)) {
      for (const fs::path& inner : own_files(entry)) files.push_back(entry.path().filename() / inner);
    } else if (!entry.is_directory(ignored) && is_own(entry)) {
      files.push_back(entry.path().filename());
    }
  }
  std::stable_partition(files.begin(), files.end(),
                        [](const fs::path& file) { return matches(file, "checkpoint?(.previous)"); });
  return files;
}

bool OutputFolder::holds_results() const {
  return std::ranges::any_of(own_files(path_), [&](const fs::path& file) { return is_result(path_ / file); });
}

OutputFolder::OutputFolder(const fs::path& folder, Reuse reuse, FileTest is_export, const Log& log)
    : path_(fs::absolute(folder).lexically_normal()), reuse_(reuse), is_export_(is_export), log_(log) {
  if (!path_.has_filename()) path_ = path_.parent_path();
  std::error_code error;
  if (fs::exists(path_ / lock_name, error)) lock();
  if (reuse == Reuse::refuse && holds_results())
    throw InputError(
        folder.string() +
        " already holds results: use --resume to carry on, --overwrite to replace them, or --output "
        "for another folder");
  for (fs::path above = path_; !fs::exists(above, error) && above.has_relative_path();
       above = above.parent_path())
    first_made_ = above;
  if (!fs::create_directories(path_, error) && (error || !fs::is_directory(path_)))
    throw InputError("cannot make the output folder " + folder.string() + ": " + error.message());
  if (!lock_) {
    lock();
    made_lock_ = true;
  }
}

void OutputFolder::lock() {
  const fs::path file = path_ / lock_name;
  lock_ = Descriptor(::open(file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666));
  if (!lock_) {
    const std::string message = "cannot write " + file.string() + ": " + std::strerror(errno);
    if (errno == ENOSPC || errno == EDQUOT) throw RunError(message);
    throw InputError(message);
  }
  // A run that was killed while it started a worker leaves its lock with that process for a moment.
  constexpr int most_tries = 100;
  for (int tries = 1;; ++tries) {
    if (::flock(lock_.get(), LOCK_EX | LOCK_NB) == 0) return;
    if (errno != EWOULDBLOCK || tries == most_tries) break;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  if (errno == EWOULDBLOCK) throw InputError(path_.string() + " is in use by another run");
  log_.warn("this file system has no locks, so nothing keeps a second run out of " + path_.string());
}

OutputFolder::~OutputFolder() {
  if (prepared_) return;
  std::error_code ignored;
  if (made_lock_) fs::remove(path_ / lock_name, ignored);
  if (first_made_.empty()) return;
  for (fs::path made = path_; fs::remove(made, ignored) && made != first_made_;) made = made.parent_path();
}

fs::path OutputFolder::stage_path(std::size_t index, const std::string& sampler) const {
  return path_ / ("stage_" + std::to_string(index + 1) + "_" + fs::path(sampler).stem().string());
}

fs::path OutputFolder::resolved_pipeline_path() const {
  const fs::path usual = path_ / "pipeline.toml";
  return fs::exists(usual) && !is_own(usual) ? path_ / "pipeline.resolved.toml" : usual;
}

fs::path OutputFolder::early_failures_path() const {
  const fs::path usual = path_ / failure_file;
  return holds_results() || (fs::exists(usual) && !is_own(usual)) ? path_ / "failures.new.txt" : usual;
}

void OutputFolder::prepare(bool resumed) {
  if (std::exchange(prepared_, true) || resumed) return;
  // --resume found no checkpoint. It starts afresh, but was not given leave to destroy anything.
  fs::path refuge;
  if (reuse_ != Reuse::overwrite && holds_results()) {
    for (int number = 1; refuge.empty() || fs::exists(refuge); ++number)
      refuge = path_ / ("old_" + std::to_string(number));
    log_.warn("the results in " + path_.string() +
              (reuse_ == Reuse::resume ? " have no checkpoint, so they move to " : " move to ") +
              refuge.string());
  }
  for (const fs::path& file : own_files(path_)) {
    if (refuge.empty()) {
      remove_file(path_ / file);
    } else {
      make_folder((refuge / file).parent_path());
      move_file(path_ / file, refuge / file);
    }
    std::error_code still_in_use;
    if (file.has_parent_path()) fs::remove(path_ / file.parent_path(), still_in_use);
  }
}

void clear_draws(const fs::path& folder) {
  make_folder(folder);
  for (const auto& entry : fs::directory_iterator(folder))
    if (holds_draws(entry)) remove_file(entry);
}

}  // namespace ergode::core
