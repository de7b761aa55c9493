#include "store/stored_stream.hpp"

#include <charconv>
#include <cstring>

#include "store/row_text.hpp"
#include "support/errors.hpp"
#include "support/files.hpp"

namespace ergode::core {

StoredStream::StoredStream(const StreamLayout& layout, const std::string& name, std::string_view header)
    : layout_(layout),
      dimension_(layout.columns.sampled.size()),
      point_size_(layout.columns.point_size()),
      statistic_count_(layout.columns.statistics.size()),
      file_(layout.path_of(name), header) {
  // The spare room keeps other threads' streams off the cache lines that every step writes.
  last_.reserve(point_size_ + statistic_count_ + 16);
  last_.resize(point_size_ + statistic_count_, unknown);
}

bool StoredStream::move_to(const double* point) {
  const bool moved = !std::equal(point, point + dimension_, last_.data());
  std::copy_n(point, point_size_, last_.data());
  return moved;
}

void StoredStream::sync_to_disk() { core::sync_to_disk(file_.path()); }

// ---- Markov ----

MarkovStream::MarkovStream(const StreamLayout& layout, const std::string& name,
                           const std::string& warmup_name)
    : StoredStream(layout, name, layout.header) {
  if (!warmup_name.empty()) warmup_.emplace(layout.path_of(warmup_name), layout.header);
}

bool MarkovStream::record(const double* point, double, const double* statistics, bool warming_up) {
  double* const sums = last_.data() + point_size_;
  // Bytes are compared, since a derived value may be NaN.
  if (last_weight_ > 0 && warming_up == last_in_warmup_ &&
      std::memcmp(point, last_.data(), point_size_ * sizeof(double)) == 0) {
    ++last_weight_;
    for (std::size_t i = 0; i < statistic_count_; ++i) sums[i] += statistics ? statistics[i] : unknown;
    if (warming_up) return false;
    ++draws_;
    if (history_) history_->repeat();
    return false;
  }
  write_last_row();
  last_weight_ = 1;
  last_in_warmup_ = warming_up;
  for (std::size_t i = 0; i < statistic_count_; ++i) sums[i] = statistics ? statistics[i] : unknown;
  if (!warming_up) {
    ++draws_;
    if (history_) history_->add(point);
  }
  return move_to(point);
}

void MarkovStream::write_last_row() {
  const auto weight = static_cast<double>(std::exchange(last_weight_, 0));
  if (weight == 0 || (last_in_warmup_ && !warmup_)) return;
  GrowingFile& out = last_in_warmup_ ? *warmup_ : file_;
  const std::span<double> point(last_.data(), point_size_), sums = std::span(last_).subspan(point_size_);
  for (double& sum : sums) sum /= weight;
  out.commit(write_row(out.reserve(row_room(point_size_, statistic_count_)), weight, point, sums));
  if (out.unwritten() >= layout_.buffer_bytes) out.flush();
}

void MarkovStream::flush() {
  if (warmup_) warmup_->flush();
  file_.flush();
}

void MarkovStream::sync_to_disk() {
  if (warmup_) core::sync_to_disk(warmup_->path());
  StoredStream::sync_to_disk();
}

DrawSnapshot::Stream MarkovStream::snapshot() const {
  return {file_.mark(), warmup_ ? warmup_->mark() : FileMark{}, draws_, last_, last_weight_, last_in_warmup_};
}

bool MarkovStream::warmup_matches(const DrawSnapshot::Stream& snapshot) const {
  return !warmup_ || begins_with(warmup_->path(), snapshot.warmup);
}

void MarkovStream::restore(const DrawSnapshot::Stream& snapshot) {
  file_.rewind(snapshot.draws.length);
  if (warmup_) warmup_->rewind(snapshot.warmup.length);
  draws_ = snapshot.draw_count;
  last_ = snapshot.pending;
  last_weight_ = snapshot.pending_weight;
  last_in_warmup_ = snapshot.pending_in_warmup;
  if (history_) rebuild_history();
}

void MarkovStream::for_each_row(const std::function<void(std::string_view)>& take) const {
  std::string text;
  file_.read_body(1, [&](std::string_view piece) {
    text += piece;
    std::size_t begin = 0;
    for (std::size_t end = 0; (end = text.find('\n', begin)) != std::string::npos; begin = end + 1)
      take(std::string_view(text).substr(begin, end - begin));
    text.erase(0, begin);
  });
}

double MarkovStream::take_number(std::string_view& row) const {
  double number = 0;
  const auto [after, error] = std::from_chars(row.data(), row.data() + row.size(), number);
  if (error != std::errc()) throw RunError(file_.path().string() + " changed while it was being read");
  row.remove_prefix(std::min<std::size_t>(after + 1 - row.data(), row.size()));
  return number;
}

void MarkovStream::rebuild_history() {
  keep_history(history_->capacity());
  std::vector<double> cells(2 + point_size_);
  for_each_row([&](std::string_view row) {
    for (double& cell : cells) cell = take_number(row);
    history_->add(&cells[2], static_cast<std::uint64_t>(cells[0]));
  });
  if (last_weight_ > 0 && !last_in_warmup_) history_->add(last_.data(), last_weight_);
}

void MarkovStream::discard(std::uint64_t count, const std::filesystem::path& keep_as) {
  finish();
  count = std::min(count, draws_);
  draws_ -= count;
  GrowingFile rest = GrowingFile::draft_of(file_.path(), layout_.header);
  const auto copy_row = [&](GrowingFile& out, std::uint64_t weight, std::string_view cells) {
    if (weight > 0) out.add(std::to_string(weight).append(" ").append(cells).append("\n"));
    if (out.unwritten() >= layout_.buffer_bytes) out.flush();
  };
  for_each_row([&](std::string_view row) {
    const auto weight = static_cast<std::uint64_t>(take_number(row));
    const std::uint64_t dropped = std::min(weight, count);
    count -= dropped;
    if (warmup_) copy_row(*warmup_, dropped, row);
    copy_row(rest, weight - dropped, row);
  });
  rest.publish(keep_as);
  file_ = std::move(rest);
  if (history_) rebuild_history();
}

void MarkovStream::finish() {
  write_last_row();
  flush();
}

// ---- Weighted ----

WeightedStream::WeightedStream(const StreamLayout& layout) : StoredStream(layout, "checkpoint.draws", "") {}

bool WeightedStream::record(const double* point, double log_weight, const double* statistics, bool) {
  if (std::isnan(log_weight) || log_weight == std::numeric_limits<double>::infinity())
    throw RunError("the sampler gave a draw the log-weight " + std::to_string(log_weight));
  const bool moved = move_to(point);
  for (std::size_t i = 0; i < statistic_count_; ++i)
    last_[point_size_ + i] = statistics ? statistics[i] : unknown;
  file_.add({reinterpret_cast<const char*>(&log_weight), sizeof(double)});
  file_.add({reinterpret_cast<const char*>(last_.data()), last_.size() * sizeof(double)});
  ++draws_;
  if (file_.unwritten() >= layout_.buffer_bytes) file_.flush();
  return moved;
}

DrawSnapshot::Stream WeightedStream::snapshot() const { return {file_.mark(), {}, draws_, last_}; }

void WeightedStream::restore(const DrawSnapshot::Stream& snapshot) {
  file_.rewind(snapshot.draws.length);
  draws_ = snapshot.draw_count;
  last_ = snapshot.pending;
  statistics_.reset();
}

void WeightedStream::for_each_row(const std::function<void(const double*)>& take) const {
  std::vector<double> row(1 + last_.size());
  const std::size_t row_bytes = row.size() * sizeof(double);
  file_.read_body(row_bytes, [&](std::string_view piece) {
    for (; !piece.empty(); piece.remove_prefix(row_bytes)) {
      std::memcpy(row.data(), piece.data(), row_bytes);
      take(row.data());
    }
  });
}

void WeightedStream::finish() {
  file_.flush();
  double highest = std::numeric_limits<double>::lowest(), total = 0;
  for_each_row([&](const double* row) { highest = std::max(highest, row[0]); });
  bool all_equal = true;  // but for zeros; they are then written as 1
  for_each_row([&](const double* row) {
    total += std::exp(row[0] - highest);
    all_equal = all_equal && (row[0] == highest || std::isinf(row[0]));
  });

  GrowingFile& out =
      chain_file_.emplace(GrowingFile::draft_of(layout_.path_of("chain_1.txt"), layout_.header));
  statistics_.emplace(layout_.columns, draws_);
  for_each_row([&](const double* row) {
    const double relative = std::exp(row[0] - highest), share = total > 0 ? relative / total : 0;
    const double weight = all_equal ? relative : share;
    statistics_->add(row + 1, share);
    out.commit(write_row(out.reserve(row_room(point_size_, statistic_count_)), weight, {row + 1, point_size_},
                         {row + 1 + point_size_, statistic_count_}));
    if (out.unwritten() >= layout_.buffer_bytes) out.flush();
  });
  out.publish();
}

}  // namespace ergode::core
