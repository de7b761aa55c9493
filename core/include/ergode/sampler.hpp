// The header for writing a sampler. See docs/writing-a-sampler.md. One object is one chain:
//
//   struct Walk {
//     static void describe(ergode::SamplerDescription&);                          // optional
//     explicit Walk(ergode::SamplerSetup&);
//     void step(ergode::Chain&);
//     void state(ergode::Archive&);                                               // all that a step changes
//     static void plan(ergode::Chains<Walk>, ergode::Chain&, ergode::Plan&);      // optional
//     static void report(ergode::Chains<Walk>, ergode::Chain&, ergode::Report&);  // optional
//   };
//   ERGODE_SAMPLER(Walk)
//
// A population has one object, so its `plan` and `report` may be members without the first argument.
#pragma once

#include <ergode/archive.hpp>
#include <ergode/chain.hpp>
#include <ergode/sampler_setup.hpp>
#include <span>
#include <vector>

namespace ergode {

/// Every chain of a run, in order.
template <class Sampler>
using Chains = std::span<Sampler* const>;

namespace detail {

/// The C tables for one sampler type.
template <class Sampler>
class SamplerEntry {
 public:
  explicit SamplerEntry(const char* type_name) {
    describe(about_);
    table_ = {sizeof table_, about_.sampler_flags(), about_.state_version(), create, destroy, step};
    if constexpr (requires { &Sampler::plan; }) table_.plan = plan;
    if constexpr (requires { &Sampler::report; }) table_.report = report;
    table_.save = save;
    table_.restore = restore;
    library_ = about_.abi(ERGODE_KIND_SAMPLER, type_name);
    library_.sampler = &table_;
  }

  const ergode_library* library() const { return &library_; }

 private:
  // Aligned, so that chains on different threads share no cache line.
  struct alignas(64) Instance {
    explicit Instance(ergode_sampler_setup* host) : Instance(host, Random(host->seed)) {}
    Instance(ergode_sampler_setup* host, Random&& stream) : Instance(SamplerSetup(host, stream)) {}
    explicit Instance(SamplerSetup&& setup)
        : sampler(setup),
          space(setup.space()),
          random(setup.random()),
          statistic_count(setup.statistic_count()) {}

    Chain chain(ergode_chain* host) { return {host, space, random, statistic_count}; }

    Sampler sampler;  // first: making it draws from the stream and adds the statistics
    Space space;
    Random random;
    std::size_t statistic_count;
  };

  static void describe(SamplerDescription& about) {
    if constexpr (requires { Sampler::describe(about); }) Sampler::describe(about);
  }

  static Instance& unwrap(void* instance) { return *static_cast<Instance*>(instance); }

  static std::vector<Sampler*> samplers(void* const* instances, std::size_t count) {
    std::vector<Sampler*> all(count);
    for (std::size_t i = 0; i < count; ++i) all[i] = &unwrap(instances[i]).sampler;
    return all;
  }

  static ergode_status create(ergode_sampler_setup* host, void** instance) {
    return guarded(host->common, [&] {
      *instance = new Instance(host);
      return ERGODE_OK;
    });
  }

  static void destroy(void* instance) { delete &unwrap(instance); }

  static ergode_status step(void* instance, ergode_chain* host) {
    return guarded(host, [&] {
      Chain chain = unwrap(instance).chain(host);
      unwrap(instance).sampler.step(chain);
      return chain.status();
    });
  }

  static ergode_status plan(void* const* instances, std::size_t count, ergode_chain* host, ergode_plan* abi) {
    return guarded(host, [&] {
      Chain chain = unwrap(instances[0]).chain(host);
      Plan next(abi);
      if constexpr (std::is_member_function_pointer_v<decltype(&Sampler::plan)>) {
        if (count != 1) throw std::logic_error("only a population's `plan` may be a member; make it static");
        unwrap(instances[0]).sampler.plan(chain, next);
      } else {
        Sampler::plan(samplers(instances, count), chain, next);
      }
      return ERGODE_OK;
    });
  }

  static ergode_status report(void* const* instances, std::size_t count, ergode_chain* host,
                              ergode_report* abi) {
    return guarded(host, [&] {
      Chain chain = unwrap(instances[0]).chain(host);
      Report results(abi);
      if constexpr (std::is_member_function_pointer_v<decltype(&Sampler::report)>) {
        if (count != 1)
          throw std::logic_error("only a population's `report` may be a member; make it static");
        unwrap(instances[0]).sampler.report(chain, results);
      } else {
        Sampler::report(samplers(instances, count), chain, results);
      }
      return ERGODE_OK;
    });
  }

  static ergode_status save(void* instance, ergode_chain* host, ergode_writer* writer) {
    return guarded(host, [&] {
      SamplerDescription about;
      describe(about);
      Archive archive(about.state_version());
      archive(unwrap(instance).random);
      unwrap(instance).sampler.state(archive);
      writer->write(writer, archive.saved().data(), archive.saved().size());
      return ERGODE_OK;
    });
  }

  static ergode_status restore(void* instance, ergode_chain* host, std::uint32_t version, const void* bytes,
                               std::size_t count) {
    return guarded(host, [&] {
      Archive archive({static_cast<const char*>(bytes), count}, version);
      archive(unwrap(instance).random);
      unwrap(instance).sampler.state(archive);
      if (!archive.exhausted()) throw std::runtime_error("the saved state is longer than this sampler reads");
      return ERGODE_OK;
    });
  }

  SamplerDescription about_;
  ergode_sampler table_{};
  ergode_library library_{};
};

}  // namespace detail
}  // namespace ergode

#define ERGODE_SAMPLER(Type)                                                \
  extern "C" ERGODE_EXPORT const ergode_library* ergode_entry(void) {       \
    static const ::ergode::detail::SamplerEntry<Type> ergode_tables(#Type); \
    return ergode_tables.library();                                         \
  }
