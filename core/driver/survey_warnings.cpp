// Warnings about parameters that do not act.
#include <fmt/core.h>

#include <algorithm>

#include "driver/survey.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

using Unread = ParameterUse::Unread;

/// Whether `key` looks like a slip for `other`. Names that differ only in their last character, such as
/// omega_b and omega_k, are usually both meant.
bool is_slip_for(std::string_view key, std::string_view other) {
  const auto section = [](std::string_view text) { return text.substr(0, text.find('.')); };
  const std::string_view name = key.substr(section(key).size() + 1),
                         wanted = other.substr(section(other).size() + 1);
  if (section(key) != section(other)) return name == wanted;
  if (name.size() == wanted.size() && name.starts_with(wanted.substr(0, wanted.size() - 1))) return false;
  return resembles(name, wanted);
}

std::string overwritten_text(const Unread& parameter, const std::string& module) {
  const std::string start =
      fmt::format("module '{}' writes the {} parameter {} before any module has read it", module,
                  parameter.sampled ? "sampled" : "fixed", parameter.key);
  if (!parameter.sampled) return start + ", so its value has no effect";
  return start +
         ", so its prior has no effect on the other parameters, and its column holds draws of that prior. "
         "For a "
         "prior on a derived value, remove the parameter and use the gaussian module";
}

std::string unread_text(const Unread& parameter, const std::vector<std::string>& missed) {
  return fmt::format("no module read the {} parameter {} in the first evaluations; {}",
                     parameter.sampled ? "sampled" : "fixed", parameter.key,
                     missed.empty() ? "check its name"
                                    : "the nearest name that a module looked for and did not find is '" +
                                          nearest(parameter.key, missed) + "'");
}

}  // namespace

std::vector<std::string> survey_warnings(const ModelDescription& model, const ParameterUse& use,
                                         bool lenient) {
  std::vector<std::string> warnings;
  // Without such a module, the declarations have shown all this already.
  const bool by_name = std::ranges::any_of(model.modules, &ModelDescription::Module::by_name);
  if (by_name && !use.has_likelihood)
    warnings.emplace_back("no module wrote a likelihood (likelihoods.NAME_like) in the first evaluations");
  for (const Unread& parameter : use.unread) {
    if (parameter.overwriter != Verdict::no_module) {
      if (parameter.sampled || !lenient)
        warnings.push_back(overwritten_text(parameter, model.modules[parameter.overwriter].name));
    } else if (lenient) {
      const auto meant = std::ranges::find_if(
          use.missed, [&](const std::string& key) { return is_slip_for(parameter.key, key); });
      if (meant != use.missed.end()) warnings.push_back(unread_text(parameter, {*meant}));
    } else if (by_name) {
      warnings.push_back(unread_text(parameter, use.missed));
    }
  }
  return warnings;
}

}  // namespace ergode::core
