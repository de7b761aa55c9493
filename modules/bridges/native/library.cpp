#include "native/library.hpp"

#include <dlfcn.h>
#include <sys/mman.h>

#include <cstring>
#include <fstream>
#include <mutex>

#include "hosting/bridge.hpp"

namespace ergode::bridge {
namespace {

void* open_library(const std::string& file) {
  // Lazily, as CosmoSIS does: many modules name functions that they never call and do not link.
  if (void* handle = dlopen(file.c_str(), RTLD_LAZY | RTLD_LOCAL)) return handle;
  std::string message = std::string("cannot load the module: ") + dlerror();
  if (message.find("cosmosis") != std::string::npos && message.find("undefined symbol") != std::string::npos)
    message += ". Rebuild a C++ or Fortran module after: eval \"$(ergode cosmosis-env)\"";
  throw std::runtime_error(message);
}

/// The loader gives one image to each file, so a second image needs a second file. This one is in memory.
std::string copy_of(const std::string& file) {
  const int descriptor = memfd_create("ergode-module", MFD_CLOEXEC);
  if (descriptor < 0)
    throw std::runtime_error("cannot copy " + file + " for a thread: " + std::strerror(errno));
  std::string copy = "/proc/self/fd/" + std::to_string(descriptor);
  std::ofstream out(copy, std::ios::binary);
  if (!(out << std::ifstream(file, std::ios::binary).rdbuf() << std::flush))
    throw std::runtime_error("cannot copy " + file + " for a thread");
  return copy;
}

}  // namespace

Library::Library(std::string file, int copy) : file_(std::move(file)) {
  share_library_of(reinterpret_cast<const void*>(&make_c_datablock));
  // The original comes first in any case: it finds the libraries that lie beside it.
  handle_ = open_library(file_);
  if (copy == 0) return;
  static std::mutex mutex;
  static std::map<std::pair<void*, int>, void*> copies;
  const std::scoped_lock lock(mutex);
  void*& handle = copies[{handle_, copy}];
  if (!handle) handle = open_library(copy_of(file_));
  handle_ = handle;
}

void* Library::find(const std::string& name) const {
  void* function = dlsym(handle_, name.c_str());
  return function ? function : dlsym(handle_, (name + "_").c_str());
}

}  // namespace ergode::bridge
