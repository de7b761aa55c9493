// Ergode as a library: link Ergode::library, or -lergode. See docs/library.md.
#pragma once

#include <ergode/run_errors.hpp>
#include <ergode/run_hooks.hpp>
#include <filesystem>
#include <optional>
#include <utility>

namespace ergode {

/// One value's posterior. What does not apply, such as R-hat for weighted draws, is NaN.
struct Estimate {
  std::string name;
  bool derived = false;
  double mean = 0, sd = 0;
  double mean_error = 0, sd_error = 0;  ///< Monte Carlo errors
  double ess = 0, rhat = 0;
};

struct LogEvidence {
  double value = 0, error = 0;
};

/// A row for each draw of the last stage. A Markov chain's repeats are one row, and their number its weight.
struct Draws {
  std::vector<std::string> names;
  std::vector<double> values;  ///< row by row, with a column for each name
  std::vector<double> weights, log_priors, log_likelihoods;
  std::vector<std::size_t> chains;

  std::size_t size() const { return weights.size(); }
  std::span<const double> row(std::size_t index) const {
    return std::span(values).subspan(index * names.size(), names.size());
  }
};

struct Result {
  bool converged = false;
  /// It converged, or did the fixed amount of work that was asked for. The command's exit status is then 0.
  bool satisfied = false;
  bool cancelled = false;
  std::string stop_reason;
  std::vector<std::string> warnings;

  std::vector<Estimate> estimates;
  std::optional<LogEvidence> log_evidence;
  std::vector<double> best;  ///< the sampled parameters at the highest posterior density
  Draws draws;

  std::uint64_t seed = 0, evaluations = 0;
  std::filesystem::path folder;  ///< empty if nothing was written
  std::string text;              ///< the summary, as the command prints it
  std::string json;              ///< the summary, as in summary.json
};

/// The first group is as the flags of `ergode run`.
struct RunOptions {
  std::optional<std::string> sampler;  ///< commas separate stages
  std::optional<std::uint64_t> seed;
  std::optional<std::size_t> workers;
  std::vector<std::string> settings;  ///< each KEY=VALUE, such as "stop.ess=4000"
  std::vector<std::string> only;
  std::optional<std::filesystem::path> output;
  bool resume = false, overwrite = false;

  /// For an ini file: -p and -v, and whether --mpi or --smp is given.
  struct Ini {
    std::vector<std::string> params, values;
    bool parallel = false;
  } ini;

  /// Has no output folder, and so cannot be resumed.
  bool in_memory = false;
  /// If not, Result::draws stays empty.
  bool keep_draws = true;

  Sinks sinks;
  Cancellation* cancellation = nullptr;
  ProcessControl process;
};

/// A prior by the name and the keys that it has in a pipeline file, such as {"beta", {{"alpha", 2}, {"beta",
/// 5}}}.
struct Distribution {
  std::string name;
  std::vector<std::pair<std::string, double>> keys;

  static Distribution uniform(double min, double max) { return {"uniform", {{"min", min}, {"max", max}}}; }
  static Distribution normal(double mean, double sd) { return {"normal", {{"mean", mean}, {"sd", sd}}}; }
};

struct Parameter {
  std::string name;  ///< "section.name"; a plain name goes in the section "params"
  Distribution prior;
  std::optional<double> start;
};

/// Takes the parameters in the order that they are listed. It returns -infinity for a point that it rules
/// out.
using LogLikelihood = std::function<double(std::span<const double> x)>;
/// Writes the derivatives of the log-likelihood.
using LogLikelihoodGradient = std::function<void(std::span<const double> x, std::span<double> gradient)>;

// These throw InputError and RunError. A run that does not converge is no error.

/// Runs a TOML or ini pipeline.
ERGODE_EXPORT Result run(const std::filesystem::path& pipeline, const RunOptions& options = {});

/// Samples a function. It runs in memory unless it is given an output folder, and on one thread unless it is
/// given workers, which then call the function at the same time.
ERGODE_EXPORT Result sample(const LogLikelihood& loglike, const std::vector<Parameter>& parameters,
                            const RunOptions& options = {}, const LogLikelihoodGradient& gradient = {});

/// Reads an output folder or a chain file, as `ergode summary` does.
ERGODE_EXPORT Result load(const std::filesystem::path& saved);

}  // namespace ergode
