// The slow evaluations since the last checkpoint. A resumed run takes the same steps again, and finds their
// results here.
#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <mutex>

#include "model/evaluator.hpp"
#include "support/files.hpp"

namespace ergode::core {

/// Names one evaluation of a run, however the work is spread.
struct Ticket {
  std::uint64_t stage = 0, chain = 0, number = 0;
  auto operator<=>(const Ticket&) const = default;
};

/// `record` and `recall` are safe from any thread.
class Journal {
 public:
  /// A faster evaluation costs less to repeat than to keep.
  static constexpr double worth_keeping = 2e-4;

  Journal(std::size_t dimension, std::size_t point_size) : dimension_(dimension), point_size_(point_size) {}

  // Until one of these is called nothing is recorded.

  /// For a new run, while the folder may still hold an old one's results. With `replay`, it first takes up
  /// what an earlier attempt recorded there, but for failures, whose cause may have been mended since.
  void open_early(const std::filesystem::path& folder, bool replay);
  /// Once the folder is the new run's. The early records come along.
  void open(const std::filesystem::path& folder);
  /// For a resumed run. It takes up the folder's records for which `is_ahead` holds, up to any damage.
  void reopen(const std::filesystem::path& folder, const std::function<bool(const Ticket&)>& is_ahead);
  static std::filesystem::path early_file(const std::filesystem::path& folder);

  void record(const Ticket& ticket, const Job& job, const Verdict& verdict);
  bool replaying() const { return replaying_.load(std::memory_order_relaxed); }
  /// Completes the job if this very evaluation was recorded.
  bool recall(const Ticket& ticket, const Job& job, Verdict& verdict);

  /// After a checkpoint: the records so far now belong to the previous one.
  void rotate();
  /// Against a power cut. A fault is left for the next `record` to meet.
  void sync();

  struct Record {
    Ticket ticket;
    std::uint64_t place = 0;     // a hash of the parameters
    std::vector<double> result;  // the rest of the point
    std::vector<double> gradient;
    std::vector<std::uint8_t> inexact;
    Verdict verdict;
    std::string crossing;  // the bytes of a Crossing, or empty. It follows the rest in a record of format 2

    void state(Archive& archive) { archive(ticket, place, result, gradient, inexact, verdict); }
  };
  /// The records in a journal's bytes, up to any damage.
  static std::vector<Record> parse(std::string_view bytes);

 private:
  void take_up(const std::filesystem::path& file, const std::function<bool(const Record&)>& is_wanted);
  void write_pending();

  std::size_t dimension_, point_size_;
  std::filesystem::path file_, previous_;
  Descriptor out_;  // held open, since a network file system makes each close a round trip
  std::mutex mutex_;
  std::map<Ticket, Record> pending_;
  std::atomic<bool> replaying_ = false;
  bool unsynced_ = false;
};

}  // namespace ergode::core
