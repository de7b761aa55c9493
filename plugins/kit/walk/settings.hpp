// What a random walk starts from, and the options that say so.
#pragma once

#include <ergode/sampler_setup.hpp>
#include <kit/options.hpp>
#include <kit/walk/proposal.hpp>
#include <string>
#include <vector>

namespace ergode::kit {

enum class Adaptation {
  none,
  covariance,            ///< am
  history,               ///< ap
  scale,                 ///< asm
  scale_and_covariance,  ///< aswam
  robust                 ///< ram
};

/// The defaults give a walk over all parameters that tunes itself. Vectors and matrices cover all of the
/// space's parameters, in its order, whichever of them the walk moves.
struct WalkSettings {
  Adaptation adaptation = Adaptation::scale_and_covariance;
  /// The parameters to move; empty for all.
  std::vector<std::size_t> parameters;
  /// Moves per step; parameters with equal numbers move together. Empty: one move of all.
  std::vector<std::int64_t> oversample;

  // The first shape comes from `covariance`, else from `widths`, else from the priors.
  std::vector<double> covariance, widths;
  /// What multiplies that shape in a move; 0 for 2.38 / sqrt(d).
  double scale = 0;

  double degrees_of_freedom = 0;  ///< of a Student t proposal; 0 for a normal one
  double target_acceptance = 0;   ///< 0 for the adapter's own
  double gain_exponent = 0;       ///< 0 for the adapter's own
  std::size_t history = 0;        ///< draws, for Adaptation::history; 0 to suit the dimension
  bool adapt_after_warmup = false;
};

inline void describe_walk_options(SamplerDescription& about, const char* adaptation = "aswam") {
  about
      .text("adaptation",
            "What the proposal learns: the covariance (am), that of recent draws (ap), the scale (asm), both "
            "(aswam), a shape from acceptances alone (ram), or nothing")
      .one_of({"none", "am", "ap", "asm", "aswam", "ram"})
      .fallback(adaptation);
  about.text("proposal", "The distribution of a move").one_of({"gaussian", "student"}).fallback("gaussian");
  about.real("degrees_of_freedom", "Of the student proposal; default 3").at_least(1);
  about
      .real("width", "The first proposal's standard deviations; default: from an earlier stage or the priors")
      .per_parameter()
      .above(0);
  about.path(
      "covariance",
      "A file with the posterior's covariance to start from, or with adaptation none the proposal's own");
  about
      .real("scale",
            "Multiplies the first widths; default 2.38/sqrt(d), but 1 for `width` and for `covariance` with "
            "adaptation none")
      .above(0);
  about.real("target_acceptance", "For asm, aswam and ram; default 0.234, or 0.44 for asm and aswam if d = 1")
      .above(0)
      .below(1);
  about.real("gain_exponent", "Adaptation fades as step^-exponent; default 1 for am, else 0.66")
      .above(0.5)
      .at_most(1);
  about
      .integer("history",
               "The draws that ap remembers; default 200 + 10 d^2, or ten times that on a noisy likelihood")
      .at_least(8);
  about.boolean("adapt_after_warmup", "Go on adapting, ever less, in each chain by itself").fallback(false);
}

namespace detail {

inline Adaptation adaptation_called(const std::string& name) {
  if (name == "am") return Adaptation::covariance;
  if (name == "ap") return Adaptation::history;
  if (name == "asm") return Adaptation::scale;
  if (name == "aswam") return Adaptation::scale_and_covariance;
  return name == "ram" ? Adaptation::robust : Adaptation::none;
}

inline void refuse_idle_options(const SamplerSetup& setup, bool has_warmup) {
  const std::string name = setup.text("adaptation");
  allow_option(setup, "degrees_of_freedom", setup.text("proposal") == "student",
               "with proposal = \"student\"");
  allow_option(setup, "target_acceptance", name == "asm" || name == "aswam" || name == "ram",
               "to asm, aswam and ram");
  allow_option(setup, "gain_exponent", name != "none" && name != "ap", "to am, asm, aswam and ram");
  allow_option(setup, "history", name == "ap", "with adaptation = \"ap\"");
  allow_option(setup, "width", !setup.has("covariance"), "without 'covariance'");
  allow_option(setup, "adapt_after_warmup",
               !setup.boolean("adapt_after_warmup") || (name != "none" && name != "ap"),
               "to am, asm, aswam and ram" + std::string(name == "ap" ? ": ap would bias the draws" : ""));
  for (const char* option : {"target_acceptance", "gain_exponent", "history"})
    allow_option(setup, option, has_warmup || setup.boolean("adapt_after_warmup"),
                 "while the walk adapts, which it never does with warmup = 0");
}

}  // namespace detail

/// Reads the options of `describe_walk_options`, and an earlier stage's covariance.
inline WalkSettings read_walk_options(const SamplerSetup& setup,
                                      std::optional<std::uint64_t> warmup_steps = {}) {
  detail::refuse_idle_options(setup, warmup_steps.value_or(1) > 0);
  WalkSettings settings;
  settings.adaptation = detail::adaptation_called(setup.text("adaptation"));
  if (setup.has("covariance")) {
    settings.covariance = setup.read_covariance(setup.path("covariance"), setup.dimension()).values;
    if (settings.adaptation == Adaptation::none) settings.scale = 1;
  } else if (setup.has("width")) {
    settings.widths = setup.reals("width");
    settings.scale = 1;
  } else {
    settings.covariance.assign(setup.covariance().begin(), setup.covariance().end());
  }
  settings.scale = setup.real("scale", settings.scale);
  if (setup.text("proposal") == "student") settings.degrees_of_freedom = setup.real("degrees_of_freedom", 3);
  settings.target_acceptance = setup.real("target_acceptance", 0);
  settings.gain_exponent = setup.real("gain_exponent", 0);
  settings.history = setup.integer("history", 0);
  settings.adapt_after_warmup = setup.boolean("adapt_after_warmup");
  return settings;
}

namespace detail {

inline CholeskyFactor first_shape(const Space& space, const Subset& subset, const WalkSettings& settings) {
  constexpr double share_of_prior = 0.1;  // a guess, which the scale search corrects
  const std::size_t size = subset.size();
  std::vector<double> widths(size);
  for (std::size_t j = 0; j < size; ++j)
    widths[j] =
        settings.widths.empty() ? share_of_prior * space.scale()[subset[j]] : settings.widths[subset[j]];
  CholeskyFactor shape(widths);
  if (settings.covariance.empty()) return shape;

  std::vector<double> covariance;
  for (std::size_t i = 0; i < size; ++i)
    for (std::size_t j = 0; j < size; ++j)
      covariance.push_back(settings.covariance[subset[i] * space.dimension() + subset[j]]);
  // An earlier stage whose chains hardly moved may hand on a covariance that is all but singular.
  CholeskyFactor dense = CholeskyFactor::dense(size);
  return dense.factorise(covariance) ? dense : shape;
}

}  // namespace detail

/// The first proposal, with the parameters that move least often first.
inline Proposal first_proposal(const Space& space, const WalkSettings& settings) {
  const auto moves = [&](std::size_t i) { return settings.oversample.empty() ? 1 : settings.oversample[i]; };
  const Subset given(space, settings.parameters);
  std::vector<std::size_t> order, block_sizes;
  for (std::size_t j = 0; j < given.size(); ++j) order.push_back(given[j]);
  std::ranges::stable_sort(order, {}, moves);
  for (std::size_t j = 0; j < order.size(); ++j) {
    if (j == 0 || moves(order[j]) != moves(order[j - 1])) block_sizes.push_back(0);
    ++block_sizes.back();
  }

  const Subset subset(space, order);
  Proposal proposal(subset, detail::first_shape(space, subset, settings), block_sizes,
                    settings.degrees_of_freedom);
  if (settings.scale > 0) {
    for (ProposalBlock& block : proposal.blocks()) block.scale = settings.scale;
    proposal.shape() = proposal.implied_shape();
    proposal.reset_scales();
  }
  return proposal;
}

}  // namespace ergode::kit
