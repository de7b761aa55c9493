#include "checkpoint/journal.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "model/crossing.hpp"
#include "support/hash.hpp"

namespace ergode::core {
namespace {

// A record is its format, its checksum and its content. One that this release cannot read is only evaluated
// again.
constexpr std::uint32_t plain_format = 1, crossing_format = 2;

std::string framed(const Journal::Record& record) {
  const bool plain = record.crossing.empty();
  const std::string content = plain ? to_bytes(record) : to_bytes(record, record.crossing);
  return to_bytes(plain ? plain_format : crossing_format, hash_bytes(content), content);
}

}  // namespace

std::vector<Journal::Record> Journal::parse(std::string_view bytes) {
  std::vector<Record> records;
  try {
    for (Archive archive(bytes); !archive.exhausted();) {
      std::uint32_t format = 0;
      std::uint64_t checksum = 0;
      std::string content;
      archive(format, checksum, content);
      if ((format != plain_format && format != crossing_format) || checksum != hash_bytes(content)) break;
      Record record;
      format == plain_format ? from_bytes(content, record) : from_bytes(content, record, record.crossing);
      records.push_back(std::move(record));
    }
  } catch (const std::runtime_error&) {
    // A kill cut the last record short.
  }
  return records;
}

std::filesystem::path Journal::early_file(const std::filesystem::path& folder) {
  return folder / "checkpoint.early_journal";
}

void Journal::open_early(const std::filesystem::path& folder, bool replay) {
  const std::lock_guard lock(mutex_);
  file_ = early_file(folder);
  if (replay) take_up(file_, [](const Record& record) { return record.verdict.status != ERGODE_FAILED; });
  write_pending();
}

void Journal::open(const std::filesystem::path& folder) {
  const std::lock_guard lock(mutex_);
  const std::filesystem::path early = std::exchange(file_, folder / "checkpoint.journal");
  previous_ = folder / "checkpoint.previous_journal";
  if (!early.empty() && std::filesystem::exists(early)) move_file(early, file_);
}

void Journal::reopen(const std::filesystem::path& folder,
                     const std::function<bool(const Ticket&)>& is_ahead) {
  open(folder);
  const std::lock_guard lock(mutex_);
  for (const auto& file : {previous_, file_})
    take_up(file, [&](const Record& record) { return is_ahead(record.ticket); });
  write_pending();
}

void Journal::take_up(const std::filesystem::path& file,
                      const std::function<bool(const Record&)>& is_wanted) {
  if (!std::filesystem::exists(file)) return;
  for (Record& record : parse(read_bytes(file)))
    if (is_wanted(record)) pending_[record.ticket] = std::move(record);
  replaying_ = !pending_.empty();
}

void Journal::write_pending() {
  std::string bytes;
  for (const auto& [ticket, record] : pending_) bytes += framed(record);
  if (!bytes.empty() || std::filesystem::exists(file_)) replace_file(file_, bytes);
}

void Journal::record(const Ticket& ticket, const Job& job, const Verdict& verdict) {
  Record entry{
      ticket, hash_reals({job.point, dimension_}), {job.point + dimension_, job.point + point_size_}};
  if (job.gradient) {
    entry.gradient.assign(job.gradient, job.gradient + dimension_);
    entry.inexact.assign(job.inexact, job.inexact + dimension_);
  }
  entry.verdict = verdict;
  if (job.crossing) entry.crossing = to_bytes(*job.crossing);
  const std::string bytes = framed(entry);
  const std::lock_guard lock(mutex_);
  if (file_.empty()) return;
  if (!out_) out_ = open_to_append(file_);
  write_bytes(out_, file_, bytes);
  unsynced_ = true;
}

bool Journal::recall(const Ticket& ticket, const Job& job, Verdict& verdict) {
  const std::lock_guard lock(mutex_);
  const auto entry = pending_.extract(ticket);
  replaying_ = !pending_.empty();
  if (!entry) return false;
  const Record& found = entry.mapped();
  const std::size_t derivatives = job.gradient ? dimension_ : 0;
  if (found.place != hash_reals({job.point, dimension_}) || found.result.size() != point_size_ - dimension_ ||
      found.gradient.size() != derivatives || found.inexact.size() != derivatives)
    return false;
  if (job.crossing) {
    if (!found.crossing.starts_with(to_bytes(job.crossing->slow_modules))) return false;
    from_bytes(found.crossing, *job.crossing);
  }
  std::ranges::copy(found.result, job.point + dimension_);
  std::ranges::copy(found.gradient, job.gradient);
  std::ranges::copy(found.inexact, job.inexact);
  verdict = found.verdict;
  return true;
}

void Journal::rotate() {
  const std::lock_guard lock(mutex_);
  out_ = Descriptor();
  if (std::filesystem::exists(file_)) move_file(file_, previous_);
  unsynced_ = false;
  write_pending();
}

void Journal::sync() {
  std::unique_lock lock(mutex_);
  if (!std::exchange(unsynced_, false)) return;
  const Descriptor copy(::fcntl(out_.get(), F_DUPFD_CLOEXEC, 0));
  lock.unlock();  // evaluations do not wait for the disk
  ::fdatasync(copy.get());
}

}  // namespace ergode::core
