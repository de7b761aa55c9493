#include "support/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <fstream>

#include "support/errors.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_to_write(const fs::path& file) {
  throw RunError("cannot write " + file.string() + ": " + std::strerror(errno));
}

[[noreturn]] void fail_to_read(const fs::path& file, const std::string& cause) {
  throw InputError("cannot read " + file.string() + ": " + cause);
}

Descriptor open_to_write(const fs::path& file, int flags) {
  Descriptor out(::open(file.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0666));
  if (!out) fail_to_write(file);
  return out;
}

void write_all(const fs::path& file, int flags, std::string_view bytes) {
  const Descriptor out = open_to_write(file, flags);
  write_bytes(out, file, bytes);
  // Network file systems report a full disk only when a descriptor is closed.
  if (::close(::dup(out.get())) != 0 && errno != EINTR && errno != EBADF) fail_to_write(file);
}

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

fs::path expand_home(const std::string& path) {
  const char* home = std::getenv("HOME");
  return home && path.starts_with("~/") ? home + path.substr(1) : path;
}

bool is_there(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(path, ignored);
}

std::string read_bytes(const fs::path& file, std::uint64_t limit) {
  // O_NONBLOCK, or opening a pipe by mistake would hang.
  const Descriptor in(::open(file.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  struct stat status {};
  if (!in || ::fstat(in.get(), &status) != 0) fail_to_read(file, std::strerror(errno));
  if (!S_ISREG(status.st_mode))
    fail_to_read(file, S_ISDIR(status.st_mode) ? "it is a folder" : "it is not a regular file");
  const auto size = static_cast<std::uint64_t>(status.st_size);
  if (size > limit)
    fail_to_read(file,
                 "its " + std::to_string(size) + " bytes are past the limit of " + std::to_string(limit));
  std::string bytes(size, '\0');
  std::size_t filled = 0;
  while (filled < size) {
    const ssize_t count = ::read(in.get(), bytes.data() + filled, size - filled);
    if (count == 0) break;
    if (count < 0 && errno != EINTR) fail_to_read(file, std::strerror(errno));
    if (count > 0) filled += static_cast<std::size_t>(count);
  }
  bytes.resize(filled);
  return bytes;
}

std::string file_start(const fs::path& file, std::size_t size) {
  std::string head(size, '\0');
  head.resize(std::ifstream(file, std::ios::binary).read(head.data(), std::ssize(head)).gcount());
  return head;
}

bool holds_near_start(const fs::path& file, std::string_view text) {
  constexpr std::size_t past_any_header = 1 << 20;
  return file_start(file, past_any_header).find(text) != std::string::npos;
}

void append_bytes(const fs::path& file, std::string_view bytes) { write_all(file, O_APPEND, bytes); }

Descriptor open_to_append(const fs::path& file) { return open_to_write(file, O_APPEND); }

void write_bytes(const Descriptor& out, const fs::path& file, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(out.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail_to_write(file);
    if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
  }
}

void cut_file(const fs::path& file, std::uint64_t size) {
  if (::ftruncate(open_to_write(file, 0).get(), static_cast<off_t>(size)) != 0) fail_to_write(file);
}

void sync_to_disk(const fs::path& path) {
  const Descriptor in(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  // EINVAL: this file system has nothing to flush for a folder.
  if (!in || (::fsync(in.get()) != 0 && errno != EINVAL)) fail_to_write(path);
}

void replace_file(const fs::path& file, std::string_view bytes) {
  const fs::path unfinished = file.string() + std::string(unfinished_suffix);
  try {
    write_all(unfinished, O_TRUNC, bytes);
  } catch (const RunError&) {
    ::unlink(unfinished.c_str());
    throw;
  }
  move_file(unfinished, file);
}

void move_file(const fs::path& from, const fs::path& to) {
  if (::rename(from.c_str(), to.c_str()) != 0) fail_to_write(to);
}

}  // namespace ergode::core
