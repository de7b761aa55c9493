// Any bytes, as an ini file, a values file or a priors file, are read or refused with a message.
#include "config/toml.hpp"
#include "cosmosis/values_file.hpp"
#include "support/names.hpp"
#include "support/text_file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  using namespace ergode::core;
  try {
    const std::string text = decode_text({reinterpret_cast<const char*>(bytes), size}, "fuzz.ini");
    if (lower_case(text).find("include") != std::string::npos) return 0;  // it would open other files
    const Ini ini = Ini::parse(text, "fuzz.ini");
    for (const std::string& name : ini.sections()) {
      const Setting section = ini.section(name);
      for (const Setting& entry : section.children()) guess_type(entry).as_value();
    }
    std::vector<std::string> warnings;
    to_toml(translate_parameters(ini, {}, warnings));
    translate_parameters(Ini::parse("[s]\na = 0 1\nb = -1 0 5", "values.ini"), {ini}, warnings);
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
