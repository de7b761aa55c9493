#include "api/pipeline_loader.hpp"

#include <algorithm>

#include "api/spare_tables.hpp"
#include "config/pipeline_file.hpp"
#include "config/words.hpp"
#include "driver/survey.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

Setting stages_named(const std::string& names) {
  Setting stages = Setting::list().place(working_source("--sampler"), 0);
  for (const std::string& name : split_words(names, ", "))
    stages.append(Setting::string(name).place_like(stages));
  if (stages.children().empty()) throw InputError("--sampler names no sampler");
  return stages;
}

std::optional<std::vector<std::string>> options_of_sampler(const std::string& name) {
  std::vector<std::string> options;
  if (name == automatic_sampler) return options;
  const Library library(find_library({name}, LibraryKind::sampler), LibraryKind::sampler, {});
  if ((library.about().flags & ERGODE_LIBRARY_OPEN_OPTIONS) != 0) return std::nullopt;
  for (const ergode_option* option : library.schema()) options.push_back(lower_case(option->name));
  return options;
}

/// The samplers are chosen before the translation, which reads their sections.
IniPipeline load_ini(const std::filesystem::path& file, const RunOptions& options,
                     const std::function<void(const Setting&)>& on_pre_script) {
  IniRequest request{.params = options.ini.params,
                     .values = options.ini.values,
                     .parallel = options.ini.parallel,
                     .options_of = options_of_sampler,
                     .on_pre_script = on_pre_script};
  for (const auto& [name, library] : libraries_on_path(LibraryKind::module))
    request.installed_modules.push_back(name);
  for (const auto& [name, library] : libraries_on_path(LibraryKind::sampler))
    request.installed_samplers.push_back(name);
  request.installed_samplers.emplace_back(automatic_sampler);

  std::vector<std::string> changes;
  for (const std::string& assignment : options.settings) {
    Setting changed;
    apply_override(changed, assignment);
    if (const Setting* names = changed.find_path({"run", "sampler"})) {
      request.samplers = names->is_list() ? *names : Setting::list({*names}).place_like(*names);
    } else {
      changes.push_back(assignment);
    }
  }
  if (options.sampler) request.samplers = stages_named(*options.sampler);
  IniPipeline loaded = translate_ini(file, request);
  for (const std::string& assignment : changes) apply_override(loaded.pipeline, assignment);
  return loaded;
}

/// Fixes the other sampled parameters at their starts.
void sample_only(const std::vector<std::string>& names, Setting& pipeline) {
  const ParameterSpace space(pipeline);
  std::vector<std::string> sampled, kept;
  for (const SampledParameter& parameter : space.sampled()) sampled.push_back(parameter.key);
  for (const std::string& name : names)
    if (std::ranges::count(sampled, kept.emplace_back(dotted_name(name))) == 0)
      throw InputError({"--only"},
                       "'" + name + "' is not a sampled parameter" + nearest_hint(kept.back(), sampled));

  Setting& parameters = pipeline.table("parameters");
  for (const SampledParameter& parameter : space.sampled()) {
    if (std::ranges::count(kept, parameter.key) > 0) continue;
    const std::vector<std::string> key = split_words(parameter.key, ".");
    Setting& section = parameters.table(key_in_any_case(parameters, key[0]));
    const auto start = std::span(space.start()).subspan(parameter.offset, parameter.size);
    const Setting value =
        parameter.is_vector ? Setting::from_value(Value::reals(start).view()) : Setting::real(start[0]);
    section.set(key_in_any_case(section, key[1]), value).place(working_source("--only"), 0);
  }
}

/// Those that act in the same way on either kind of file.
void apply_common_options(const RunOptions& options, Setting& pipeline, const Log& log) {
  if (options.output)
    pipeline.set_path({"run", "output"},
                      Setting::string(*options.output).place(working_source("--output"), 0));
  if (options.seed) apply_override(pipeline, "run.seed=" + std::to_string(*options.seed), "--seed");
  if (options.workers)
    apply_override(pipeline, "run.workers=" + std::to_string(*options.workers), "--workers");
  if (!options.only.empty()) sample_only(options.only, pipeline);
  offer_shared_tables(pipeline);
  check_sampler_tables(pipeline, log);
}

}  // namespace

void apply_options(const RunOptions& options, Setting& pipeline, const Log& log) {
  if (!options.ini.params.empty() || !options.ini.values.empty())
    throw InputError("-p and -v change an ini file; for a TOML pipeline use --set KEY=VALUE");
  for (const std::string& assignment : options.settings) apply_override(pipeline, assignment);
  if (options.sampler) pipeline.set_path({"run", "sampler"}, stages_named(*options.sampler));
  apply_common_options(options, pipeline, log);
}

LoadedPipeline load_with_options(const std::filesystem::path& file, const RunOptions& options, const Log& log,
                                 const std::function<void(const Setting&)>& on_pre_script) {
  if (!is_ini_file(file)) {
    Setting pipeline = load_pipeline(file);
    apply_options(options, pipeline, log);
    return {{std::move(pipeline), file}};
  }
  IniPipeline translated = load_ini(file, options, on_pre_script);
  apply_common_options(options, translated.pipeline, log);
  return {{std::move(translated.pipeline), file}, std::move(translated.extras)};
}

}  // namespace ergode::core
