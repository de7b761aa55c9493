// Reading and writing bytes, with every failure reported by the file's name.
#pragma once

#include <cstdint>
#include <filesystem>
#include <limits>
#include <string>
#include <string_view>
#include <utility>

namespace ergode::core {

/// Owns a POSIX file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int get() const { return number_; }
  explicit operator bool() const { return number_ >= 0; }

 private:
  int number_;
};

/// The path with the home folder in place of a leading "~/".
std::filesystem::path expand_home(const std::string& path);

/// False too if it cannot be looked at.
bool is_there(const std::filesystem::path& path);

/// A regular file's content. Throws InputError if it cannot be read or is longer than `limit`.
std::string read_bytes(const std::filesystem::path& file,
                       std::uint64_t limit = std::numeric_limits<std::uint64_t>::max());

/// The first `size` bytes, or as many as can be read.
std::string file_start(const std::filesystem::path& file, std::size_t size);

/// Whether the text is in the file's header, however long a header of ours may be.
bool holds_near_start(const std::filesystem::path& file, std::string_view text);

// The functions below throw RunError when a write fails.

/// Adds to the end of a file, making it if need be. The file is not held open: a run may have more chains
/// than the process has descriptors.
void append_bytes(const std::filesystem::path& file, std::string_view bytes);

/// The two halves of append_bytes, for a file that is held open. `file` is for messages.
Descriptor open_to_append(const std::filesystem::path& file);
void write_bytes(const Descriptor& out, const std::filesystem::path& file, std::string_view bytes);

/// Cuts a file to `size` bytes, making it if need be.
void cut_file(const std::filesystem::path& file, std::uint64_t size);

/// Waits until a file, or a folder's list of names, is on the disk.
void sync_to_disk(const std::filesystem::path& path);

/// Replaces a file so that a reader, or a kill, finds the old content or the new and never a mix.
void replace_file(const std::filesystem::path& file, std::string_view bytes);

/// Moves a file, replacing any at `to`.
void move_file(const std::filesystem::path& from, const std::filesystem::path& to);

/// What replace_file adds to a file's name while it writes.
inline constexpr std::string_view unfinished_suffix = ".writing";

}  // namespace ergode::core
