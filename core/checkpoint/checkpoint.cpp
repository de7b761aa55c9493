#include "checkpoint/checkpoint.hpp"

#include <ergode/archive.hpp>

#include "support/errors.hpp"
#include "support/files.hpp"
#include "support/hash.hpp"

namespace ergode::core {

constexpr std::string_view checkpoint_mark = "Ergode checkpoint\n";

std::string seal_checkpoint(std::string_view state) {
  const std::string content = to_bytes(checkpoint_format).append(state);
  return std::string(checkpoint_mark) + to_bytes(hash_bytes(content)) + content;
}

std::optional<CheckpointContent> unseal_checkpoint(std::string_view bytes, const std::string& file) {
  std::uint64_t checksum = 0;
  std::uint32_t format = 0;
  if (!bytes.starts_with(checkpoint_mark)) return {};
  bytes.remove_prefix(checkpoint_mark.size());
  if (bytes.size() < sizeof checksum + sizeof format) return {};
  from_bytes(bytes, checksum, format);
  bytes.remove_prefix(sizeof checksum);
  if (hash_bytes(bytes) != checksum) return {};
  if (format > checkpoint_format)
    throw InputError(file + " was written by a newer Ergode: its format is " + std::to_string(format) +
                     ", and this program's is " + std::to_string(checkpoint_format));
  return CheckpointContent{format, bytes.substr(sizeof format)};
}

std::vector<std::filesystem::path> checkpoint_files(const std::filesystem::path& folder) {
  return {folder / "checkpoint", folder / "checkpoint.previous"};
}

void write_checkpoint(const std::filesystem::path& folder, std::string_view bytes, bool durable) {
  const auto files = checkpoint_files(folder);
  const std::filesystem::path next = folder / "checkpoint.next";
  replace_file(next, bytes);
  if (durable) sync_to_disk(next);
  if (std::filesystem::exists(files[0])) move_file(files[0], files[1]);
  move_file(next, files[0]);
  if (durable) sync_to_disk(folder);
}

}  // namespace ergode::core
