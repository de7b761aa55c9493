// The streams of a draw store, as the store sees them.
#pragma once

#include <optional>

#include "statistics/chain_history.hpp"
#include "statistics/weighted_statistics.hpp"
#include "store/draw_store.hpp"
#include "store/growing_file.hpp"

namespace ergode::core {

/// What the streams of one store share. It is settled before the first draw.
struct StreamLayout {
  std::filesystem::path folder;  ///< empty to keep the files in memory
  Columns columns;
  std::string header;
  std::size_t buffer_bytes = 0;  ///< a stream writes when it holds this much

  std::filesystem::path path_of(const std::string& name) const {
    return folder.empty() ? folder : folder / name;
  }
};

class StoredStream : public DrawStream {
 public:
  std::uint64_t draws() const final { return draws_; }
  /// Where the draws after warm-up go.
  GrowingFile& file() { return file_; }

  virtual void sync_to_disk();
  /// After a flush.
  virtual DrawSnapshot::Stream snapshot() const = 0;
  /// Whether any other file than file() still begins as it did.
  virtual bool warmup_matches(const DrawSnapshot::Stream&) const { return true; }
  virtual void restore(const DrawSnapshot::Stream& snapshot) = 0;
  virtual void finish() = 0;

 protected:
  StoredStream(const StreamLayout& layout, const std::string& name, std::string_view header);

  /// Makes `point` the last one, and says whether its parameters are new.
  bool move_to(const double* point);

  const StreamLayout& layout_;
  const std::size_t dimension_, point_size_, statistic_count_;
  GrowingFile file_;
  std::uint64_t draws_ = 0;
  std::vector<double> last_;  // the point, then its statistics
};

/// Equal-weight draws. A repeated point is one row, with the mean of its statistics.
class MarkovStream final : public StoredStream {
 public:
  /// Without a `warmup_name`, warm-up is not kept.
  MarkovStream(const StreamLayout& layout, const std::string& name, const std::string& warmup_name);

  void keep_history(std::uint64_t capacity) { history_.emplace(layout_.columns, capacity); }
  const ChainHistory& history() const { return *history_; }

  bool record(const double* point, double log_weight, const double* statistics, bool warming_up) override;
  void flush() override;
  void sync_to_disk() override;
  DrawSnapshot::Stream snapshot() const override;
  bool warmup_matches(const DrawSnapshot::Stream& snapshot) const override;
  void restore(const DrawSnapshot::Stream& snapshot) override;
  void finish() override;
  /// Forgets the first `count` draws. The file as it was moves to `keep_as`.
  void discard(std::uint64_t count, const std::filesystem::path& keep_as);

 private:
  void write_last_row();
  /// Passes each row in the file, without its line end.
  void for_each_row(const std::function<void(std::string_view)>& take) const;
  /// Reads the number that begins `row`, and moves past it.
  double take_number(std::string_view& row) const;
  void rebuild_history();

  std::optional<GrowingFile> warmup_;
  std::optional<ChainHistory> history_;
  std::uint64_t last_weight_ = 0;  // 0 once the last row is written
  bool last_in_warmup_ = false;
};

/// Weights can be normalised only at the end, so until then the draws wait in a binary file.
class WeightedStream final : public StoredStream {
 public:
  explicit WeightedStream(const StreamLayout& layout);

  // Absent before finish().
  const std::optional<WeightedStatistics>& statistics() const { return statistics_; }
  const std::optional<GrowingFile>& chain_file() const { return chain_file_; }

  bool record(const double* point, double log_weight, const double* statistics, bool warming_up) override;
  void flush() override { file_.flush(); }
  DrawSnapshot::Stream snapshot() const override;
  void restore(const DrawSnapshot::Stream& snapshot) override;
  void finish() override;

 private:
  /// A row is the log-weight, the point and the statistics.
  void for_each_row(const std::function<void(const double*)>& take) const;

  std::optional<WeightedStatistics> statistics_;
  std::optional<GrowingFile> chain_file_;
};

}  // namespace ergode::core
