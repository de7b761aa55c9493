#include "run/checkpoint.hpp"

#include "support/files.hpp"
#include "support/hash.hpp"

namespace ergode::core {
namespace {

// The file is this mark, a checksum of the rest, the format, and the state.
constexpr std::string_view mark = "Ergode checkpoint\n";

}  // namespace

std::string encode_checkpoint(const RunState& state) {
  Archive archive(checkpoint_format);
  std::uint32_t format = checkpoint_format;
  archive(format, const_cast<RunState&>(state));  // saving changes nothing
  return std::string(mark) + to_bytes(hash_bytes(archive.saved())) + archive.saved();
}

std::optional<RunState> decode_checkpoint(std::string_view bytes, const std::string& file) {
  std::uint64_t checksum = 0;
  std::uint32_t format = 0;
  if (!bytes.starts_with(mark) || bytes.size() < mark.size() + sizeof checksum + sizeof format) return {};
  from_bytes(bytes.substr(mark.size()), checksum, format);
  bytes.remove_prefix(mark.size() + sizeof checksum);
  if (hash_bytes(bytes) != checksum) return {};
  if (format > checkpoint_format)
    throw InputError(file + " was written by a newer Ergode: its format is " + std::to_string(format) +
                     ", and this program's is " + std::to_string(checkpoint_format));
  try {
    RunState state;
    Archive(bytes.substr(sizeof format), format)(state);
    return state;
  } catch (const std::exception&) {
    return {};
  }
}

std::vector<std::filesystem::path> checkpoint_files(const std::filesystem::path& folder) {
  return {folder / "checkpoint", folder / "checkpoint.previous"};
}

void write_checkpoint(const std::filesystem::path& folder, const RunState& state, bool durable) {
  const auto files = checkpoint_files(folder);
  const std::filesystem::path next = folder / "checkpoint.next";
  replace_file(next, encode_checkpoint(state));
  if (durable) sync_to_disk(next);
  if (std::filesystem::exists(files[0])) move_file(files[0], files[1]);
  move_file(next, files[0]);
  if (durable) sync_to_disk(folder);
}

}  // namespace ergode::core
