// A file that only grows, and that can be taken back to an earlier length.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <istream>
#include <memory>
#include <string>
#include <string_view>

#include "support/hash.hpp"

namespace ergode::core {

/// The beginning of a file, known by its length and checksum.
struct FileMark {
  std::uint64_t length = 0;
  std::uint64_t hash = 0;
};

bool begins_with(const std::filesystem::path& file, const FileMark& mark);

/// Nothing is touched before the first flush, which replaces any older file of the name. With an empty path
/// the content stays in memory.
class GrowingFile {
 public:
  GrowingFile(std::filesystem::path path, std::string_view header);

  /// One that is written beside `path`, and takes its place in `publish`.
  static GrowingFile draft_of(const std::filesystem::path& path, std::string_view header);
  /// Flushes a draft, and moves it into place. The file that was there moves to `keep_as`, if that is given.
  void publish(const std::filesystem::path& keep_as = {});

  const std::filesystem::path& path() const { return path_; }

  /// Room for `size` more bytes. Pass the end of those that were used to `commit`.
  char* reserve(std::size_t size) {
    if (used_ + size > buffer_.size()) buffer_.resize(2 * used_ + size);
    return buffer_.data() + used_;
  }
  void commit(const char* end) { used_ = static_cast<std::size_t>(end - buffer_.data()); }
  void add(std::string_view bytes);
  std::size_t unwritten() const { return used_; }

  /// Throws RunError on failure, after which it may be tried again.
  void flush();
  /// Of what has been flushed.
  FileMark mark() const { return {length_, hash_.value()}; }

  /// Passes what has been flushed, without the header, to `take`, in pieces that are whole multiples of
  /// `unit` bytes.
  void read_body(std::size_t unit, const std::function<void(std::string_view)>& take) const;
  /// All that has been flushed.
  std::unique_ptr<std::istream> open_to_read() const;
  /// Cuts the file back to its first `length` bytes. With 0 it starts anew.
  void rewind(std::uint64_t length);

 private:
  std::filesystem::path path_;
  std::string_view header_;  // outlives the file
  std::string in_memory_;
  std::string buffer_;
  std::size_t used_ = 0;
  std::uint64_t length_ = 0;
  RunningHash hash_;
  bool ends_at_length_ = false;
};

}  // namespace ergode::core
