#include "support/hash.hpp"

#include <xxhash.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <new>

#include "support/errors.hpp"

namespace ergode::core {

std::uint64_t hash_bytes(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

std::uint64_t hash_reals(std::span<const double> values) {
  return XXH3_64bits(values.data(), values.size_bytes());
}

std::uint64_t derive_seed(std::initializer_list<std::uint64_t> path) {
  return XXH3_64bits(path.begin(), path.size() * sizeof(std::uint64_t));
}

RunningHash::RunningHash() : state_(XXH3_createState()) {
  if (!state_) throw std::bad_alloc();
  XXH3_64bits_reset(state_.get());
}

void RunningHash::add(std::string_view bytes) {
  XXH3_64bits_update(state_.get(), bytes.data(), bytes.size());
}

std::uint64_t RunningHash::value() const { return XXH3_64bits_digest(state_.get()); }

void RunningHash::Free::operator()(XXH3_state_s* state) const { XXH3_freeState(state); }

std::uint64_t hash_file(const std::filesystem::path& file) {
  std::ifstream in(file, std::ios::binary);
  RunningHash hash;
  std::string piece(1 << 16, '\0');
  while (in.read(piece.data(), std::ssize(piece)) || in.gcount() > 0)
    hash.add({piece.data(), static_cast<std::size_t>(in.gcount())});
  if (!in.eof()) throw InputError("cannot read " + file.string() + ": " + std::strerror(errno));
  return hash.value();
}

}  // namespace ergode::core
