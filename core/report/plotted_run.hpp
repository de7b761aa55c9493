// A saved run made ready for plotting, and the choice of what to plot.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "report/density.hpp"
#include "statistics/chain_history.hpp"
#include "store/saved_run.hpp"

namespace ergode::core::report {

struct Parameter {
  std::string name;
  Text label;
};

/// Stays where it is, since its sample points into it.
class PlottedRun {
 public:
  PlottedRun(SavedRun run, std::string title);
  PlottedRun(const PlottedRun&) = delete;

  std::optional<std::size_t> find(const std::string& parameter) const;
  /// Null if the run has no such value, or no draws.
  const Marginal* marginal(const std::string& parameter) const;

  /// Whether the sample is from the normal that a run without draws, such as `fisher`, describes.
  bool is_approximation() const { return !normal_draws_.empty(); }

  const SavedRun saved;
  const std::string name;
  Summary summary;
  std::vector<ChainHistory> histories;  ///< of a Markov run
  Sample sample;

 private:
  void sample_chains();
  void sample_weighted();
  void sample_normal();

  std::vector<double> normal_draws_;
  mutable std::map<std::size_t, Marginal> marginals_;
};

using PlottedRuns = std::vector<std::unique_ptr<PlottedRun>>;

inline constexpr std::size_t most_plotted_unasked = 30, most_plotted = 60;

/// Those that match `patterns`, in their order: whole names, names without the section, or shell wildcards.
/// Without patterns, the first sampled ones, and derived ones while the plot stays small. Throws InputError.
std::vector<Parameter> choose_parameters(const PlottedRuns& runs, const std::vector<std::string>& patterns);

/// A picture with what the page says of it.
struct Figure {
  std::string name;  ///< of its file, without an ending
  std::string svg;
  std::string caption;
};

}  // namespace ergode::core::report
