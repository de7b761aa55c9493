#include "hosting/options.hpp"

#include <algorithm>
#include <ergode/nearest_name.hpp>

namespace ergode::bridge {

using detail::lower_case;

OptionStore::OptionStore(const Setup& setup) : host_(setup.abi()->common), module_(lower_case(setup.name())) {
  const auto put_text = [this](const char* section, const char* name, const char* text) {
    put(section, name, {ERGODE_STRING, 0, 1, nullptr, &text});
  };
  put_text("pipeline", "current_module", host_->name);
  put_text(OPTION_SECTION, "file", setup.abi()->file);
  for (std::size_t i = 0; const char* option = host_->option_name(host_, i); ++i) {
    unfetched_[lower_case(option)] = option;
    put(OPTION_SECTION, option, {});
    put(module_.c_str(), option, {});
  }
}

void OptionStore::fetch(const std::string& option) {
  const auto entry = unfetched_.extract(option);
  if (!entry || !host_) return;
  ergode_value value{};
  if (host_->option(host_, entry.mapped().c_str(), ERGODE_ABSENT, 0, &value) != ERGODE_OK) return;
  put(OPTION_SECTION, option.c_str(), value);
  put(module_.c_str(), option.c_str(), value);
}

const ergode_value* OptionStore::get(const char* section, const char* name) {
  if (const std::string lowered = lower_case(section); lowered == OPTION_SECTION || lowered == module_) {
    fetch(lower_case(name));
    ++reads_[lower_case(name)];
  }
  const ergode_value* value = MemoryStore::get(section, name);
  return value && value->type != ERGODE_ABSENT ? value : nullptr;
}

std::string OptionStore::explain(const Fault& fault) { return MemoryStore::explain(fault); }

void OptionStore::finish(const Setup&) { host_ = nullptr; }

}  // namespace ergode::bridge
