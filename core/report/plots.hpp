// The report's pictures.
#pragma once

#include "report/plotted_run.hpp"

namespace ergode::core::report {

/// Needs at least one parameter.
Figure corner_plot(const PlottedRuns& runs, const std::vector<Parameter>& parameters);

/// For a Markov run: each parameter's trace and rank plot, side by side.
std::optional<Figure> trace_plot(const PlottedRun& run, const std::vector<Parameter>& parameters);
/// For a Markov run that is long enough.
std::optional<Figure> rhat_plot(const PlottedRun& run, const std::vector<Parameter>& parameters);

/// From the weights, the sampler's statistics and its diagnostics.
std::vector<Figure> sampler_plots(const PlottedRun& run);
/// If the summary lists an emulator's audit.
std::optional<Figure> audit_plot(const Summary& summary);
/// If two runs or more have an evidence.
std::optional<Figure> evidence_plot(const PlottedRuns& runs);

/// If the summary lists modules.
std::optional<Figure> pipeline_graph(const Summary& summary);
std::optional<Figure> module_times(const Summary& summary);

}  // namespace ergode::core::report
