#include "native/library.hpp"

#include <dlfcn.h>
#include <sys/mman.h>

#include <cstring>
#include <fstream>
#include <mutex>

#include "hosting/bridge.hpp"

namespace ergode::bridge {
namespace {

/// Refuses a module whose C++ or Fortran calls of the data block cannot work. `error` is the loader's.
void check_interface(const std::string& error) {
  const std::size_t start = error.find("undefined symbol: ");
  const auto symbol_has = [&](const char* part) {
    return start != error.npos && error.find(part, start) != error.npos;
  };
  const bool fortran = symbol_has("_MOD_datablock_");
  if (fortran && !ERGODE_HAS_FORTRAN)
    throw std::runtime_error(
        "this is a Fortran module, and Ergode was built without Fortran: install gfortran, and build Ergode "
        "again");
  if (fortran || symbol_has("8cosmosis"))
    throw std::runtime_error("it was compiled against CosmoSIS's own C++ or Fortran interface (" + error +
                             "). Rebuild it after: eval \"$(ergode cosmosis-env)\"");
}

void* open_library(const std::string& file) {
  if (void* handle = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL)) return handle;
  check_interface(dlerror());
  // Old codes often name functions that they never call and do not link.
  if (void* handle = dlopen(file.c_str(), RTLD_LAZY | RTLD_LOCAL)) return handle;
  throw std::runtime_error(std::string("cannot load the module: ") + dlerror());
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
