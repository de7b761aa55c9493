#include "hosting/options.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <ergode/nearest_name.hpp>

namespace ergode::bridge {
namespace {

using detail::lower_case;

bool exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

/// Such a module does not say which options are paths, and opens them from the working directory. A pipeline
/// file means them from its own folder, so we step in where the module would otherwise find nothing.
bool names_file_beside_pipeline(const ergode_written_option& option) {
  if (option.value.type != ERGODE_STRING || option.value.rank != 0) return false;
  const char* text = *static_cast<const char* const*>(option.value.data);
  return text[0] != '/' && std::strpbrk(text, "./") && !exists(text) &&
         exists(std::string(option.folder) + "/" + text);
}

}  // namespace

OptionStore::OptionStore(const Setup& setup) : host_(setup.abi()->common), module_(lower_case(setup.name())) {
  const auto text = [](const char* const& content) {
    return ergode_value{ERGODE_STRING, 0, 1, nullptr, const_cast<const char**>(&content)};
  };
  put_own("file", text(setup.abi()->file));
  for (std::size_t i = 0; const char* name = host_->option_name(host_, i); ++i)
    own_[lower_case(name)] = {name};
  if (const auto* tables =
          static_cast<const ergode_module_tables*>(host_->extension(host_, ERGODE_MODULE_TABLES)))
    detail::check(tables->each(host_, this, [](void* self, const ergode_written_option* option) {
      static_cast<OptionStore*>(self)->add(*option);
    }));
  put("pipeline", "current_module", text(host_->name));
}

void OptionStore::add(const ergode_written_option& option) {
  if (std::strcmp(option.module, host_->name) != 0) {
    put(option.module, option.name, option.value);
  } else if (const auto own = own_.find(lower_case(option.name)); own != own_.end()) {
    put_own(option.name, option.value);
    own->second.beside_pipeline = names_file_beside_pipeline(option);
  }
}

void OptionStore::put_own(const char* name, const ergode_value& value) {
  put(OPTION_SECTION, name, value);
  put(module_.c_str(), name, value);
}

void OptionStore::ask_host(const std::string& name) {
  // An absent option is asked for too: it may be the one that the user misspelt.
  const Own option = own_.contains(name) ? own_.at(name) : Own{name};
  ergode_value value{};
  if (host_->option(host_, option.spelling.c_str(), option.beside_pipeline ? ERGODE_STRING : ERGODE_ABSENT,
                    option.beside_pipeline ? ERGODE_OPTION_PATH : 0, &value) != ERGODE_OK) {
    refused_ = true;
  } else if (value.type != ERGODE_ABSENT) {
    put_own(name.c_str(), value);
  }
}

const ergode_value* OptionStore::get(const char* section, const char* name) {
  const Key key = make_key(section, name);
  if (host_ && reads_[key]++ == 0 && (key.first == OPTION_SECTION || key.first == module_))
    ask_host(key.second);
  return MemoryStore::get(section, name);
}

void OptionStore::finish() {
  host_ = nullptr;
  if (refused_) throw Unwind{ERGODE_FAILED};
}

void OptionStore::report_unmet_requests(const Setup& setup) {
  // A module that tries one type and then another has more reads than faults.
  std::map<Key, std::size_t> successes = reads_;
  for (const Fault& fault : faults()) --successes[fault.key];
  std::string absent;
  for (const Fault& fault : faults()) {
    if (std::exchange(successes[fault.key], 1) != 0) continue;
    // Many modules find out in this way that an option is unset, and then use a default.
    if (fault.status == DBS_NAME_NOT_FOUND && fault.key.first == OPTION_SECTION) {
      absent += (absent.empty() ? "" : ", ") + fault.key.second;
    } else {
      setup.warn("in its setup, " + explain(fault));
    }
  }
  if (!absent.empty()) setup.note("its setup asked for options that are not set: " + absent);
}

}  // namespace ergode::bridge
