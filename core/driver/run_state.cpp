#include "driver/run_state.hpp"

namespace ergode::core {

std::string encode_checkpoint(const RunState& state) {
  Archive archive(checkpoint_format);
  archive(const_cast<RunState&>(state));  // saving changes nothing
  return seal_checkpoint(archive.saved());
}

std::optional<RunState> decode_checkpoint(std::string_view bytes, const std::string& file) {
  const auto content = unseal_checkpoint(bytes, file);
  if (!content) return {};
  try {
    RunState state;
    Archive(content->state, content->format)(state);
    return state;
  } catch (const std::exception&) {
    return {};
  }
}

}  // namespace ergode::core
