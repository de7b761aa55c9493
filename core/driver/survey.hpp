// What the first evaluations show about a model, and the choices that follow from it.
#pragma once

#include "model/evaluator.hpp"

namespace ergode::core {

/// As in ergode_space. It is taken once and kept in the checkpoint, since timings differ between runs.
struct Survey {
  double seconds = 0;
  std::vector<double> cost;
  std::vector<std::uint8_t> exact_gradient;
  CutSurvey cut;

  void state(Archive& archive) {
    archive(seconds, cost, exact_gradient);
    if (archive.version() >= 2) archive(cut);
  }
};

Survey survey_of(const Profile& profile);

/// What only an evaluation can show. A `lenient` pipeline may have spare parameters, so it hears only of a
/// likely misspelling, or of a sampled parameter that is overwritten.
std::vector<std::string> survey_warnings(const ModelDescription& model, const ParameterUse& use,
                                         bool lenient);

inline constexpr std::string_view automatic_sampler = "auto";
inline constexpr std::string_view automatic_summary =
    "Chooses nuts, emulator, surrogate_hmc or metropolis from the pipeline's gradients, cost and dimension";

struct SamplerChoice {
  std::string name, reason;
};

SamplerChoice choose_sampler(const ModelDescription& model, const Survey& survey);

/// "module 'x' gives 1.5 as its derivative by a.b, but finite differences give 3"
std::string describe(const DerivativeCheck& check);

}  // namespace ergode::core
