// Checksums and fingerprints (XXH3). They are stored in checkpoints, so they must never change.
#pragma once

#include <cstdint>
#include <filesystem>
#include <initializer_list>
#include <memory>
#include <span>
#include <string_view>

struct XXH3_state_s;

namespace ergode::core {

std::uint64_t hash_bytes(std::string_view bytes);
std::uint64_t hash_reals(std::span<const double> values);

/// The seed of the random stream that `path` names, such as {run's seed, stage, chain}.
std::uint64_t derive_seed(std::initializer_list<std::uint64_t> path);

/// hash_bytes of everything added so far.
class RunningHash {
 public:
  RunningHash();
  void add(std::string_view bytes);
  std::uint64_t value() const;

 private:
  struct Free {
    void operator()(XXH3_state_s* state) const;
  };
  std::unique_ptr<XXH3_state_s, Free> state_;
};

/// hash_bytes of a file, read piece by piece. Throws InputError if it cannot be read.
std::uint64_t hash_file(const std::filesystem::path& file);

}  // namespace ergode::core
