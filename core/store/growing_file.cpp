#include "store/growing_file.hpp"

#include <algorithm>
#include <fstream>
#include <sstream>

#include "support/errors.hpp"
#include "support/files.hpp"

namespace ergode::core {
namespace {

constexpr std::size_t usual_piece = 1 << 18;

bool read_range(const std::filesystem::path& file, std::uint64_t begin, std::uint64_t end,
                std::size_t piece_size, const std::function<void(std::string_view)>& take) {
  std::ifstream in(file, std::ios::binary);
  in.seekg(static_cast<std::streamoff>(begin));
  std::string piece;
  for (; begin < end; begin += piece.size()) {
    piece.resize(std::min<std::uint64_t>(piece_size, end - begin));
    if (!in.read(piece.data(), std::ssize(piece))) return false;
    take(piece);
  }
  return true;
}

[[noreturn]] void fail_to_read_back(const std::filesystem::path& file) {
  throw RunError("cannot read back " + file.string() + ": it was removed or cut short during the run");
}

}  // namespace

bool begins_with(const std::filesystem::path& file, const FileMark& mark) {
  RunningHash hash;
  return mark.length == 0 ||
         (read_range(file, 0, mark.length, usual_piece, [&](std::string_view piece) { hash.add(piece); }) &&
          hash.value() == mark.hash);
}

GrowingFile::GrowingFile(std::filesystem::path path, std::string_view header)
    : path_(std::move(path)), header_(header) {
  add(header_);
}

GrowingFile GrowingFile::draft_of(const std::filesystem::path& path, std::string_view header) {
  return {path.empty() ? "" : path.string() + std::string(unfinished_suffix), header};
}

void GrowingFile::publish(const std::filesystem::path& keep_as) {
  flush();
  if (path_.empty()) return;
  const std::filesystem::path draft = std::exchange(path_, std::filesystem::path(path_).replace_extension());
  if (!keep_as.empty()) move_file(path_, keep_as);
  move_file(draft, path_);
}

std::unique_ptr<std::istream> GrowingFile::open_to_read() const {
  if (path_.empty()) return std::make_unique<std::istringstream>(in_memory_);
  auto in = std::make_unique<std::ifstream>(path_, std::ios::binary);
  if (!*in) fail_to_read_back(path_);
  return in;
}

void GrowingFile::add(std::string_view bytes) { commit(std::ranges::copy(bytes, reserve(bytes.size())).out); }

void GrowingFile::flush() {
  const std::string_view bytes(buffer_.data(), used_);
  if (path_.empty()) {
    in_memory_ += bytes;
  } else {
    if (!ends_at_length_) cut_file(path_, length_);
    ends_at_length_ = false;  // a write that fails may leave part of a row
    if (!bytes.empty()) append_bytes(path_, bytes);
    ends_at_length_ = true;
  }
  hash_.add(bytes);
  length_ += used_;
  used_ = 0;
}

void GrowingFile::read_body(std::size_t unit, const std::function<void(std::string_view)>& take) const {
  if (path_.empty()) return take(std::string_view(in_memory_).substr(header_.size()));
  if (!read_range(path_, header_.size(), length_, (usual_piece / unit + 1) * unit, take))
    fail_to_read_back(path_);
}

void GrowingFile::rewind(std::uint64_t length) {
  hash_ = {};
  if (!read_range(path_, 0, length, usual_piece, [&](std::string_view piece) { hash_.add(piece); }))
    fail_to_read_back(path_);
  length_ = length;
  used_ = 0;
  ends_at_length_ = false;
  if (length == 0) add(header_);
  flush();
}

}  // namespace ergode::core
