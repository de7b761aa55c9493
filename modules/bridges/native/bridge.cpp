// Hosts a compiled CosmoSIS module, written in C, C++ or Fortran.
#include "hosting/bridge.hpp"

#include "hosting/options.hpp"
#include "native/library.hpp"

namespace ergode::bridge {
namespace {

class CompiledModule {
 public:
  static void describe(Description& about) {
    describe_bridge(about, "cosmosis", "Runs a CosmoSIS module written in C, C++ or Fortran");
  }

  explicit CompiledModule(Setup& setup) : number_(setup), options_(setup) {
    const Library library(setup.abi()->file, number_.get());
    const auto find = [&](const char* option, const char* fallback, bool required) {
      const std::string name = setup.text(option, fallback);
      void* function = library.find(name);
      if (!function && name != fallback)
        throw OptionError(option, library.file() + " has no function '" + name + "'");
      if (!function && required)
        throw std::runtime_error(library.file() + " is not a module: it has neither 'ergode_entry' nor '" +
                                 name + "' (in C++, declare it extern \"C\")");
      return function;
    };
    execute_ = reinterpret_cast<Execute>(find("function", "execute", true));
    cleanup_ = reinterpret_cast<Cleanup>(find("cleanup", "cleanup", false));
    if (void* start = find("setup", "setup", false))
      config_ = reinterpret_cast<Start>(start)(options_.handle());
    options_.finish();
    options_.report_unmet_requests(setup);
  }

  CompiledModule(const CompiledModule&) = delete;
  CompiledModule& operator=(const CompiledModule&) = delete;
  ~CompiledModule() {
    if (cleanup_) cleanup_(config_);
  }

  void run(Block& block) {
    const HostStore::Call call(store_, block.abi());
    // A function of the block alone ignores the second argument, in every calling convention that we run on.
    if (const int status = execute_(store_.handle(), config_)) block.decline(explain_status(status, store_));
  }

 private:
  using Start = void* (*)(c_datablock*);
  using Execute = int (*)(c_datablock*, void*);
  using Cleanup = int (*)(void*);

  InstanceNumber number_;
  OptionStore options_;  // a module may keep it
  HostStore store_;
  Execute execute_ = nullptr;
  Cleanup cleanup_ = nullptr;
  void* config_ = nullptr;
};

}  // namespace
}  // namespace ergode::bridge

ERGODE_MODULE(ergode::bridge::CompiledModule)
