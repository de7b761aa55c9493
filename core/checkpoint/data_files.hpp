// Keeps a run from resuming on other data, where modules open their files by themselves.
//
// Such a module does not say which files are its data. They are those that it reads and does not write, so
// its logs and caches never stand in the way of a resume.
#pragma once

#include <chrono>

#include "checkpoint/named_files.hpp"
#include "checkpoint/output_folder.hpp"
#include "model/evaluator.hpp"

namespace ergode::core {

class DataFiles {
 public:
  /// Make it before the modules are set up, and destroy it after their cleanup, which may write a cache.
  /// `folder` is null for a run in memory.
  DataFiles(const RunSettings& settings, const OutputFolder* folder, bool resuming, const Log& log);
  DataFiles(const DataFiles&) = delete;
  DataFiles& operator=(const DataFiles&) = delete;
  ~DataFiles();

  /// Takes in what the set-up, or a worker's evaluations, have read.
  void learn(const ModelDescription& model);
  void learn(const Profile& profile);

  /// Deals with the data that have changed since the last time, and returns what the user should hear.
  /// With `starting`, only the first evaluations lie in between, so any change is put down to the modules.
  std::vector<Remark> review(bool starting);

  /// Adds the data to a checkpoint's fingerprints, under keys that no path has.
  void save(Fingerprints& fingerprints);
  /// The output folder is this run's from now on. What Ergode has just read to take it over is no data.
  void open();

  /// The data of this run and of a saved one.
  std::set<std::string> paths_with(const Fingerprints& saved) const;
  /// Takes on a saved run's data, and returns a line for each file that has changed.
  std::vector<std::string> take_up(const Fingerprints& saved);
  /// What to do if one of those is no data after all.
  std::string advice() const;

 private:
  using Time = std::chrono::system_clock::time_point;
  /// Changes whenever the content does. All zero for a file that is absent.
  struct Stamp {
    Time changed, modified;
    std::int64_t size = 0;

    static Stamp of(const std::string& file);
    bool operator==(const Stamp&) const = default;
  };
  struct Data {
    std::uint64_t hash = 0;
    Stamp stamp;
    bool is_new = true;  // neither a saved run nor a review has met it
  };

  void learn(OpenedFiles opened);
  /// Null if the file cannot be read, or has changed since this process began.
  Data* add(const std::string& file);
  std::vector<std::string> places_of(const std::string& file, const Fingerprints& saved_data) const;
  std::filesystem::path outputs_file() const { return folder_ / "checkpoint.outputs"; }
  void write_outputs() const;

  std::filesystem::path folder_;
  const Log& log_;
  Time began_ = std::chrono::system_clock::now();
  std::optional<Time> last_alive_;  // of a resumed run that had data
  bool open_ = false, outputs_changed_ = false;

  std::map<std::string, Stamp> named_;
  std::optional<ReadWatch> watch_;  // until the first finite likelihood
  Fingerprints declared_;           // the files that have fingerprints already
  std::map<std::string, Data> data_;
  OpenedFiles opened_;
  std::set<std::string> outputs_;  // read like data, but written by a module too
};

}  // namespace ergode::core
