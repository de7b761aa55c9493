// Turns a CosmoSIS parameter file into the settings tree that TOML gives. See docs/cosmosis.md.
#pragma once

#include <functional>
#include <optional>

#include "config/setting.hpp"

namespace ergode::core {

/// The stage that evaluates the pipeline once. It is the host's own, and no plugin.
inline constexpr std::string_view test_stage_name = "test";

/// What the command line changes, and what is installed.
struct IniRequest {
  std::vector<std::string> params, values;  ///< SECTION.KEY=VALUE, of -p and -v
  std::optional<Setting> samplers;          ///< a list of names, in place of [runtime] sampler
  bool parallel = false;                    ///< --mpi or --smp

  std::vector<std::string> installed_modules, installed_samplers;
  /// The options of an installed sampler; nothing if it takes any.
  std::function<std::optional<std::vector<std::string>>(const std::string&)> options_of;
  /// Gets [runtime] pre_script before the values file is read.
  std::function<void(const Setting&)> on_pre_script;
};

/// What one stage writes, besides its output folder.
struct IniStage {
  std::string sampler;  ///< CosmoSIS's name for the layout of the chain; empty to choose it from the draws
  std::vector<std::pair<std::string, std::string>> metadata;
  std::filesystem::path chain, best_values, covariance, best_block, row_blocks;  ///< each may be empty
};

/// The parts of an ini file that have no place in the settings tree.
struct IniExtras {
  std::vector<IniStage> stages;  ///< those of run.sampler, without the test stage
  std::vector<std::string> modules;
  std::string delimiter = "\t";
  std::string parameter_text, values_text, priors_text;
  std::optional<Setting> post_script;
  bool resume = false, quiet = false;
  std::vector<std::string> warnings;
};

struct IniPipeline {
  Setting pipeline;
  IniExtras extras;
};

/// By its ending, or else by its content.
bool is_ini_file(const std::filesystem::path& file);

/// Throws InputError.
IniPipeline translate_ini(const std::filesystem::path& file, const IniRequest& request);

/// "section.name" in lower case, from CosmoSIS's "section--name" or "section/name".
std::string dotted_name(std::string_view name);

}  // namespace ergode::core
