#include "checkpoint/data_files.hpp"

#include <ergode/file_log.h>
#include <sys/stat.h>

#include <algorithm>
#include <fstream>

#include "checkpoint/checkpoint.hpp"
#include "config/words.hpp"
#include "support/hash.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

/// Before the path, in a checkpoint's fingerprints.
constexpr std::string_view data_mark = "data:";

// A module may use a small part of a huge file, so one is known by its size and by evenly spaced pieces.
// Checkpoints hold the result, so these numbers must never change.
constexpr std::uint64_t largest_read_whole = std::uint64_t{1} << 30, piece_size = 1 << 16, piece_count = 1024;

/// Nothing if the file cannot be read.
std::optional<std::uint64_t> hash_data(const std::string& file) {
  std::error_code error;
  const std::uint64_t size = fs::file_size(file, error);  // it refuses all but regular files
  if (error) return std::nullopt;
  if (size <= largest_read_whole) {
    try {
      return hash_file(file);
    } catch (const InputError&) {
      return std::nullopt;
    }
  }
  std::ifstream in(file, std::ios::binary);
  RunningHash hash;
  std::string piece(piece_size, '\0');
  for (std::uint64_t k = 0; k < piece_count; ++k) {
    in.seekg(static_cast<std::streamoff>((size - piece_size) * k / (piece_count - 1)));
    if (!in.read(piece.data(), std::ssize(piece))) return std::nullopt;
    hash.add(piece);
  }
  return derive_seed({hash.value(), size});
}

/// Spelt as the paths in settings are.
std::string tidy(std::string path) { return Setting::string(std::move(path)).as_path(); }

Fingerprints data_in(const Fingerprints& saved) {
  Fingerprints data;
  for (const auto& [key, hash] : saved)
    if (key.starts_with(data_mark)) data.emplace(key.substr(data_mark.size()), hash);
  return data;
}

}  // namespace

DataFiles::Stamp DataFiles::Stamp::of(const std::string& file) {
  struct stat status {};
  if (::stat(file.c_str(), &status) != 0) return {};
  const auto time = [](const timespec& when) {
    return Time(std::chrono::seconds(when.tv_sec) + std::chrono::nanoseconds(when.tv_nsec));
  };
  return {time(status.st_ctim), time(status.st_mtim), status.st_size};
}

DataFiles::DataFiles(const RunSettings& settings, const OutputFolder* folder, bool resuming, const Log& log)
    : folder_(folder ? folder->path() : ""), log_(log) {
  std::set<std::string> named = files_named_by_options(settings);
  std::error_code ignored;
  const std::string own_folder = fs::weakly_canonical(folder_, ignored) / "";
  std::erase_if(named, [&](const std::string& file) {
    return folder && file.starts_with(own_folder) && folder->is_own(file);
  });
  for (const std::string& file : named) named_.emplace(file, Stamp::of(file));
  watch_.emplace(named);
  if (!resuming) return;
  std::ifstream listed(outputs_file());
  for (std::string line; std::getline(listed, line);)
    if (const std::string_view file = trim(line); !file.empty() && !file.starts_with('#'))
      outputs_.insert(tidy(std::string(file)));
}

DataFiles::~DataFiles() {
  if (!open_ || data_.empty()) return;
  try {
    for (const Remark& said : review(true))
      if (said.level == ERGODE_NOTE) log_.note(said.text);
    write_outputs();  // even with nothing new: its date says when the run ended
  } catch (const std::exception& fault) {
    log_.warn(fault.what());
  }
}

void DataFiles::learn(const ModelDescription& model) {
  declared_ = model.fingerprints;
  learn(model.opened);
}

void DataFiles::learn(const Profile& profile) {
  learn(profile.opened);
  if (profile.use) watch_.reset();  // the longer it lasts, the likelier that another program reads a log
}

void DataFiles::learn(OpenedFiles opened) {
  if (watch_)
    for (const std::string& file : watch_->take()) opened[file] |= ERGODE_OPENED_TO_READ;
  for (const auto& [spelling, purpose] : opened) {
    const std::string file = tidy(spelling);
    opened_[file] |= purpose;
    if ((purpose & ERGODE_OPENED_TO_READ) && !declared_.contains(file) && !outputs_.contains(file)) add(file);
  }
}

DataFiles::Data* DataFiles::add(const std::string& file) {
  if (const auto known = data_.find(file); known != data_.end()) return &known->second;
  const Stamp stamp = Stamp::of(file);
  const auto named = named_.find(file);
  if (named != named_.end() ? stamp != named->second : stamp.changed > began_) return nullptr;
  const std::optional<std::uint64_t> hash = hash_data(file);
  return hash ? &(data_[file] = {*hash, stamp}) : nullptr;
}

std::vector<Remark> DataFiles::review(bool starting) {
  std::vector<Remark> remarks;
  for (auto& [file, data] : data_) {
    const Stamp now = Stamp::of(file);
    const std::uint32_t purpose = opened_[file];
    if ((purpose & ERGODE_OPENED_TO_WRITE) == 0) {
      if (std::exchange(data.is_new, false) && last_alive_ && data.stamp.modified > *last_alive_)
        remarks.push_back(
            {ERGODE_WARNING,
             "a module has read " + file +
                 ", which was written after the run last stopped. "
                 "If it holds data, the earlier draws did not see them: start again with --overwrite"});
      if (std::exchange(data.stamp, now) == now || hash_data(file) == data.hash) continue;
      if (!starting && (purpose & ERGODE_OPENED_TO_UPDATE) == 0) {
        remarks.push_back(
            {ERGODE_WARNING, file + ", which a module read, changed during the run. A worker that "
                                    "started later may have used other data, and --resume will refuse it"});
        continue;
      }
      remarks.push_back(
          {ERGODE_NOTE, file + " changed as the modules ran, so it is taken to be their cache"});
    }
    outputs_.insert(file);
    outputs_changed_ = true;
  }
  std::erase_if(data_, [&](const auto& entry) { return outputs_.contains(entry.first); });
  return remarks;
}

void DataFiles::open() {
  open_ = true;
  if (watch_) watch_->take();
}

void DataFiles::save(Fingerprints& fingerprints) {
  std::erase_if(fingerprints, [](const auto& entry) { return entry.first.starts_with(data_mark); });
  for (const auto& [file, data] : data_) fingerprints.emplace(std::string(data_mark) + file, data.hash);
  if (open_ && std::exchange(outputs_changed_, false)) write_outputs();
}

void DataFiles::write_outputs() const {
  std::string text = "# Files that modules write, one a line. --resume does not compare these.\n";
  for (const std::string& file : outputs_) text += file + '\n';
  replace_file(outputs_file(), text);
}

std::set<std::string> DataFiles::paths_with(const Fingerprints& saved) const {
  std::set<std::string> paths;
  for (const auto& [file, hash] : data_in(saved)) paths.insert(file);
  for (const auto& [file, data] : data_) paths.insert(file);
  return paths;
}

/// Where a saved run's file may be now, since a run may move with its inputs. What was read comes first.
std::vector<std::string> DataFiles::places_of(const std::string& file, const Fingerprints& saved_data) const {
  if (data_.contains(file)) return {file};
  std::vector<std::string> places;
  const auto add_namesakes = [&](const auto& files) {
    for (const auto& [other, about] : files)
      if (fs::path(other).filename() == fs::path(file).filename() && !saved_data.contains(other))
        places.push_back(other);
  };
  add_namesakes(data_);
  if (std::error_code ignored; places.empty() && fs::exists(file, ignored)) return {file};
  if (places.empty()) add_namesakes(named_);
  return places;
}

std::vector<std::string> DataFiles::take_up(const Fingerprints& saved) {
  const Fingerprints saved_data = data_in(saved);
  std::vector<std::string> changes;
  for (const auto& [file, hash] : saved_data) {
    if (outputs_.contains(file)) continue;
    const std::vector<std::string> places = places_of(file, saved_data);
    const auto serves = [&, &hash = hash](const std::string& place) {
      Data* data = outputs_.contains(place) ? nullptr : add(place);
      if (data && data->hash == hash) data->is_new = false;
      return !data || data->hash == hash;  // without data, a module has written it
    };
    if (std::error_code ignored; places.empty() && fs::exists(fs::path(file).parent_path(), ignored))
      changes.push_back(file + " is gone");
    if (!places.empty() && std::ranges::none_of(places, serves))
      changes.push_back(places.front() + " has changed");
  }
  if (!saved_data.empty() && !last_alive_)
    last_alive_ =
        std::max(Stamp::of(checkpoint_files(folder_).front()).modified, Stamp::of(outputs_file()).modified);
  return changes;
}

std::string DataFiles::advice() const {
  return "If a module itself writes such a file, add its path as a line to " + outputs_file().string() + ".";
}

}  // namespace ergode::core
