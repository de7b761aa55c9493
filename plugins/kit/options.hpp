// Options that samplers have in common, and the refusal of one that would do nothing.
#pragma once

#include <ergode/chain.hpp>
#include <ergode/sampler_setup.hpp>
#include <optional>
#include <string>

namespace ergode::kit {

/// Refuses an option that has a value, unless it `applies`. `when` completes "applies only ...".
inline void allow_option(const SamplerSetup& setup, const std::string& option, bool applies,
                         const std::string& when) {
  if (!applies && setup.has(option)) throw OptionError(option, "'" + option + "' applies only " + when);
}

/// The option `warmup`, if it is set.
inline std::optional<std::uint64_t> fixed_warmup(const SamplerSetup& setup) {
  return setup.has("warmup") ? std::optional<std::uint64_t>(setup.integer("warmup")) : std::nullopt;
}

/// The option `thin` of a Markov chain.
class Thinning {
 public:
  static void describe(SamplerDescription& about) {
    about.integer("thin", "Steps per draw that is kept").between(1, 1000000).fallback(1);
  }

  explicit Thinning(const SamplerSetup& setup) : steps_(setup.integer("thin")) {}

  /// Calls `move` as often as one draw takes. Warm-up is not thinned.
  void repeat(const Chain& chain, auto&& move) const {
    for (std::int64_t left = chain.warming_up() ? 1 : steps_; left > 0; --left) move();
  }

 private:
  std::int64_t steps_;
};

}  // namespace ergode::kit
