// Any bytes, as a pipeline file, are refused with a message, or give a tree that survives being written out.
#include <cstdlib>

#include "config/differences.hpp"
#include "config/run_settings.hpp"
#include "config/toml.hpp"
#include "support/text_file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  using namespace ergode::core;
  const auto source = working_source("fuzz.toml");
  try {
    const Setting tree =
        parse_toml(decode_text({reinterpret_cast<const char*>(bytes), size}, source->name), source);
    if (!differences(tree, parse_toml(to_toml(tree), source)).empty()) std::abort();
    read_run_settings(tree, source->name);
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
