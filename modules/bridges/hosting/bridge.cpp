#include "hosting/bridge.hpp"

#include <dlfcn.h>

#include <mutex>
#include <set>

namespace ergode::bridge {
namespace {

struct LiveInstances {
  std::mutex mutex;
  std::set<std::pair<std::string, int>> numbers;
};

LiveInstances& live_instances() {
  static auto* const instances = new LiveInstances;  // instances may be destroyed after the statics
  return *instances;
}

}  // namespace

void describe_bridge(Description& about, const std::string& name, const std::string& summary) {
  about.title(name, summary);
  about.bridge();
  about.text("setup", "The function that reads the options; default setup, if there is one");
  about.text("function", "The function that is called for each point; default execute");
  about.text("cleanup", "The function that is called at the end; default cleanup, if there is one");
}

std::string library_file_of(const void* address) {
  Dl_info found{};
  if (!dladdr(address, &found) || !found.dli_fname)
    throw std::runtime_error("cannot find the bridge's own libraries");
  return found.dli_fname;
}

void share_library_of(const void* address) {
  if (!dlopen(library_file_of(address).c_str(), RTLD_NOW | RTLD_NOLOAD | RTLD_GLOBAL | RTLD_NODELETE))
    throw std::runtime_error(dlerror());
}

InstanceNumber::InstanceNumber(const Setup& setup) : module_(setup.name()) {
  const std::scoped_lock lock(live_instances().mutex);
  while (!live_instances().numbers.emplace(module_, number_).second) ++number_;
}

InstanceNumber::~InstanceNumber() {
  const std::scoped_lock lock(live_instances().mutex);
  live_instances().numbers.erase({module_, number_});
}

std::string explain_status(long status, Store& block) {
  return "it returned status " + std::to_string(status) + block.explain_faults(". ");
}

}  // namespace ergode::bridge
