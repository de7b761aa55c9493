// Any bytes give a checkpoint that saves again, or nothing, or an InputError. They are given a true checksum,
// since the fuzzer could never find one.
#include <cstdlib>

#include "driver/run_state.hpp"
#include "support/hash.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace ergode::core;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  Journal::parse(bytes);
  constexpr std::size_t mark = 18, head = mark + sizeof(std::uint64_t);
  if (size < head) return 0;
  std::string file(bytes);
  file.replace(mark, head - mark, ergode::to_bytes(hash_bytes(bytes.substr(head))));
  try {
    if (const auto state = decode_checkpoint(file, "fuzz");
        state && !decode_checkpoint(encode_checkpoint(*state), "fuzz"))
      std::abort();
  } catch (const InputError&) {
    return 0;  // of a newer format
  }
  return 0;
}
