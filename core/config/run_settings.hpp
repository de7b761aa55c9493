// A pipeline's [run], [stop], [pipeline], [modules] and [samplers], checked and with defaults filled in.
#pragma once

#include <cmath>
#include <optional>

#include "config/options.hpp"

namespace ergode::core {

/// A name, and where it was written.
struct Named {
  std::string name;
  Location where;
};

/// Stands in place of a library for a function of the program that Ergode runs in.
inline constexpr std::string_view callback_library = "(function)";

/// A library's name on the search path, or its file.
struct LibraryReference {
  std::string text;
  std::filesystem::path folder;  ///< what a relative file starts from
  Location where;

  bool is_callback() const { return text == callback_library; }
};

/// Whether a reference's text is a file, and not a name.
inline bool names_a_file(std::string_view text) { return text.find_first_of("/.") != text.npos; }

struct ModuleSettings {
  std::string name;
  Location where;  ///< of its entry in pipeline.modules
  LibraryReference library;
  std::vector<std::filesystem::path> inputs;  ///< absolute; files to fingerprint
  std::optional<double> timeout;              ///< seconds
  bool cache = true;
  bool stochastic = false;
  Setting table;  ///< all of [modules.NAME], reserved keys included; empty if absent
};

struct SamplerSettings {
  std::string name;
  Location where;  ///< of its entry in run.sampler
  LibraryReference library;
  Setting table;  ///< all of [samplers.NAME]; empty if absent
};

struct DerivedSettings {
  std::string key;                  ///< "section.name", in lower case
  std::optional<std::size_t> size;  ///< the N of "section.name#N"
  Location where;
};

struct StopSettings {
  double ess = 0, rhat = 0;  ///< the defaults, to be ignored, when `draws` is set
  std::optional<std::uint64_t> draws;
  std::optional<std::uint64_t> max_evaluations;
  std::optional<double> max_seconds;
  std::optional<double> sd_error;

  /// The Monte Carlo error that a standard deviation may have, as a share of it. By default that of a normal
  /// posterior with half of `ess`, as many samplers renew squares more slowly than values.
  double sd_error_allowed() const { return sd_error.value_or(1 / std::sqrt(ess)); }
};

enum class Parallel : std::uint8_t { automatic, threads, processes, mpi };
enum class StartFrom : std::uint8_t { values, prior };
enum class OnFailure : std::uint8_t { reject, stop, stop_on_exception };

struct RunSettings {
  std::vector<SamplerSettings> samplers;  ///< the stages, in order; never empty
  std::filesystem::path output;           ///< as written: relative to the working directory
  std::optional<std::uint64_t> seed;
  std::size_t chains = 0;
  std::optional<std::size_t> workers;
  Parallel parallel = Parallel::automatic;
  StartFrom start = StartFrom::values;
  bool keep_warmup = false;
  double checkpoint_seconds = 0;

  StopSettings stop;

  std::vector<ModuleSettings> modules;
  /// The tables under [modules] that are no module's, and that a bridged module may read.
  std::vector<Setting> shared_tables;
  std::vector<DerivedSettings> derived;
  /// Each X, in lower case, stands for likelihoods.X_like. Absent: all that the modules write.
  std::optional<std::vector<Named>> likelihoods;
  std::optional<std::size_t> first_fast_module, shortcut;  ///< as positions in `modules`
  OnFailure on_failure = OnFailure::reject;
  Location on_failure_where;
  std::optional<double> log_zero;  ///< absent: floors are recognised by themselves
  /// A sampled parameter that nothing reads is no error, and a derived value that is missing is NaN.
  bool lenient = false;

  std::vector<std::string> warnings;
};

/// The keys of a module's and a sampler's table that are the host's, for OptionRules::reserved.
const std::vector<std::string>& reserved_module_keys();
const std::vector<std::string>& reserved_sampler_keys();

/// The schema of "run", "stop", "pipeline", or of the reserved keys of "modules" or "samplers".
Schema pipeline_schema(std::string_view table);

/// `file` is the pipeline's, which names the default output folder. Throws InputError.
RunSettings read_run_settings(const Setting& pipeline, const std::filesystem::path& file);

/// [samplers.NAME], for any sampler, whether or not run.sampler lists it.
SamplerSettings read_sampler_settings(const Setting& pipeline, const Named& sampler);

/// Replaces [run], [stop] and [pipeline] with every value of `settings`, makes the modules' `inputs`
/// absolute, and adds the shared tables.
void write_run_settings(const RunSettings& settings, Setting& pipeline);

}  // namespace ergode::core
