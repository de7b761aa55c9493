// The files in which a run's state is kept, and how one is known to be whole.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace ergode::core {

inline constexpr std::uint32_t checkpoint_format = 2;

/// A checkpoint's bytes: a mark, a checksum of the rest, the format, and `state`.
std::string seal_checkpoint(std::string_view state);

struct CheckpointContent {
  std::uint32_t format = 0;
  std::string_view state;
};

/// Nothing if the bytes are damaged. Throws InputError, naming `file`, if a newer release wrote them.
std::optional<CheckpointContent> unseal_checkpoint(std::string_view bytes, const std::string& file);

/// The current one, then the previous.
std::vector<std::filesystem::path> checkpoint_files(const std::filesystem::path& folder);

/// A kill at any moment leaves a whole checkpoint. With `durable`, so does a power cut.
void write_checkpoint(const std::filesystem::path& folder, std::string_view bytes, bool durable);

}  // namespace ergode::core
