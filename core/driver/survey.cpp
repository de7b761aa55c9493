#include "driver/survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "support/wording.hpp"

namespace ergode::core {
namespace {

// The surrogate's own work per call grows with the dimension, and it saves at least nine calls in ten. It
// is not shared among workers, so these costs are a few times those at which one core breaks even.
constexpr std::size_t highest_surrogate_dimension = 64;
double least_cost_for_surrogate(std::size_t dimension) {
  return 3e-4 * std::max(1.0, static_cast<double>(dimension) / 20);
}

// An emulator spends seconds to minutes of its own, and its draws are not exact. It needs too many calls to
// learn more parameters than these.
constexpr double least_cost_for_emulator = 0.08;
constexpr std::ptrdiff_t most_emulated_parameters = 24;

bool suits_emulator(const Survey& survey) {
  const auto is_slow = [&](std::uint32_t reader) { return reader < survey.cut.slow_modules; };
  const std::ptrdiff_t slow = std::ranges::count_if(survey.cut.first_reader, is_slow);
  return survey.seconds >= least_cost_for_emulator && slow > 0 && slow <= most_emulated_parameters;
}

}  // namespace

Survey survey_of(const Profile& profile) {
  Survey survey{0, profile.cost, profile.exact_gradient, profile.cut};
  for (const Profile::Module& module : profile.modules)
    if (std::isfinite(module.fastest)) survey.seconds += module.fastest;
  return survey;
}

SamplerChoice choose_sampler(const ModelDescription& model, const Survey& survey) {
  const auto noisy = std::ranges::find_if(model.modules, &ModelDescription::Module::stochastic);
  if (noisy != model.modules.end()) return {"metropolis", "module '" + noisy->name + "' is stochastic"};
  if (std::ranges::count(survey.exact_gradient, 0) == 0)
    return {"nuts", "every parameter has an exact gradient"};
  const std::string call = "gradients are not exact, and a call takes " + duration_text(survey.seconds);
  if (survey.seconds < least_cost_for_surrogate(model.dimension))
    return {"metropolis", call + ", too little for a surrogate to pay"};
  if (model.dimension > highest_surrogate_dimension)
    return {"metropolis",
            fmt::format("{}, but {} parameters are too many for a surrogate", call, model.dimension)};
  if (suits_emulator(survey))
    return {"emulator", call + ". Its draws are emulated; samplers.emulator.exact = true gives exact ones"};
  return {"surrogate_hmc", call};
}

std::string describe(const DerivativeCheck& check) {
  return fmt::format("module '{}' gives {:.6g} as its derivative by {}, but finite differences give {:.6g}",
                     check.module, check.claimed, check.input, check.measured);
}

}  // namespace ergode::core
