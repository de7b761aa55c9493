// The header for writing a module. See docs/writing-a-module.md.
//
//   struct Hubble {
//     static void describe(ergode::Description&);   // optional
//     explicit Hubble(ergode::Setup&);
//     void run(auto& block) const;                  // or run(ergode::Block&), without derivatives
//     void pullback(ergode::Pullback&) const;       // optional; without it a generic `run` is traced
//     static constexpr bool traced = false;         // optional: a generic `run` that must not be traced
//   };
//   ERGODE_MODULE(Hubble)
#pragma once

#include <ergode/linear.hpp>
#include <ergode/math.hpp>
#include <ergode/module_setup.hpp>
#include <ergode/traced_block.hpp>
#include <vector>

namespace ergode::detail {

/// The C tables for one module type.
template <class Module>
class ModuleEntry {
 public:
  explicit ModuleEntry(const char* type_name) {
    if constexpr (requires { Module::describe(about_); }) Module::describe(about_);
    table_ = {sizeof table_, about_.module_flags(), create, destroy, run, nullptr};
    if constexpr (has_pullback || is_traced()) table_.pullback = pullback;
    library_ = about_.abi(ERGODE_KIND_MODULE, type_name);
    library_.module = &table_;
  }

  const ergode_library* library() const { return &library_; }

 private:
  static constexpr bool has_pullback = requires(Module & module, Pullback& block) { module.pullback(block); };

  static constexpr bool is_traced() {
    // In this order: asking whether `run` takes a TracedBlock may compile its body for one.
    if constexpr (has_pullback || requires { requires !Module::traced; }) {
      return false;
    } else {
      return requires(Module & module, TracedBlock & block) { module.run(block); };
    }
  }

  struct Instance {
    explicit Instance(Setup& setup) : module(setup), outputs(setup.outputs()) {}
    Module module;
    std::vector<bool> outputs;
  };

  static ergode_status create(ergode_module_setup* host, void** instance) {
    return guarded(host->common, [&] {
      Setup setup(host);
      *instance = new Instance(setup);
      return ERGODE_OK;
    });
  }

  static void destroy(void* instance) { delete static_cast<Instance*>(instance); }

  static ergode_status run(void* instance, ergode_block* host) {
    return guarded(host, [&] {
      Block block(host);
      static_cast<Instance*>(instance)->module.run(block);
      return block.status();
    });
  }

  static ergode_status pullback(void* instance, ergode_block* host) {
    return guarded(host, [&] {
      Instance& self = *static_cast<Instance*>(instance);
      if constexpr (has_pullback) {
        Pullback block(host);
        self.module.pullback(block);
        return block.status();
      } else {
        TracedBlock block(host, self.outputs);
        self.module.run(block);
        if (block.status() == ERGODE_OK) block.pull_back();
        return block.status();
      }
    });
  }

  Description about_;
  ergode_module table_{};
  ergode_library library_{};
};

}  // namespace ergode::detail

#define ERGODE_MODULE(Type)                                                \
  extern "C" ERGODE_EXPORT const ergode_library* ergode_entry(void) {      \
    static const ::ergode::detail::ModuleEntry<Type> ergode_tables(#Type); \
    return ergode_tables.library();                                        \
  }
