#include "cli/pipeline_flags.hpp"

#include <algorithm>

#include "cli/spare_tables.hpp"
#include "config/pipeline_file.hpp"
#include "config/words.hpp"
#include "driver/survey.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

std::optional<Setting> stages_from_flag(const Arguments& arguments) {
  const auto names = arguments.value("sampler");
  if (!names) return std::nullopt;
  Setting stages = Setting::list().place(working_source("--sampler"), 0);
  for (const std::string& name : split_words(*names, ", "))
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
IniPipeline load_ini(const Arguments& arguments, const std::function<void(const Setting&)>& on_pre_script) {
  IniRequest request{.params = arguments.values("params"),
                     .values = arguments.values("variables"),
                     .parallel = arguments.has("mpi") || arguments.has("smp"),
                     .options_of = options_of_sampler,
                     .on_pre_script = on_pre_script};
  for (const auto& [name, file] : libraries_on_path(LibraryKind::module))
    request.installed_modules.push_back(name);
  for (const auto& [name, file] : libraries_on_path(LibraryKind::sampler))
    request.installed_samplers.push_back(name);
  request.installed_samplers.emplace_back(automatic_sampler);

  std::vector<std::string> changes;
  for (const std::string& assignment : arguments.values("set")) {
    Setting changed;
    apply_override(changed, assignment);
    if (const Setting* names = changed.find_path({"run", "sampler"})) {
      request.samplers = names->is_list() ? *names : Setting::list({*names}).place_like(*names);
    } else {
      changes.push_back(assignment);
    }
  }
  if (arguments.has("sampler")) request.samplers = stages_from_flag(arguments);
  IniPipeline loaded = translate_ini(arguments.operands[0], request);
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

}  // namespace

std::vector<Flag> with_pipeline_flags(const std::vector<Flag>& others) {
  std::vector<Flag> flags{
      {"sampler", Flag::one_value, "NAME", "in place of run.sampler; commas separate stages"},
      {"set", Flag::repeated_value, "KEY=VALUE", "change one setting, as in --set stop.ess=4000"},
      {"seed", Flag::one_value, "N", "in place of run.seed"},
      {"only", Flag::several_values, "NAME...",
       "sample these parameters, and fix the others at their starts"},
      {"params,p", Flag::several_values, "SECTION.KEY=VALUE...", "change an ini file"},
      {"variables,v", Flag::several_values, "SECTION.KEY=VALUE...", "change an ini file's values"},
  };
  flags.insert(flags.end(), others.begin(), others.end());
  return flags;
}

LoadedPipeline load_with_flags(const Arguments& arguments,
                               const std::function<void(const Setting&)>& on_pre_script) {
  LoadedPipeline loaded{.recipe = {.file = arguments.operands.at(0)}};
  Setting& pipeline = loaded.recipe.pipeline;
  if (is_ini_file(loaded.recipe.file)) {
    IniPipeline translated = load_ini(arguments, on_pre_script);
    pipeline = std::move(translated.pipeline);
    loaded.ini = std::move(translated.extras);
  } else {
    if (arguments.has("params") || arguments.has("variables"))
      throw InputError("-p and -v change an ini file; for a TOML pipeline use --set KEY=VALUE");
    pipeline = load_pipeline(loaded.recipe.file, arguments.values("set"));
    if (const auto stages = stages_from_flag(arguments)) pipeline.set_path({"run", "sampler"}, *stages);
  }

  if (const auto folder = arguments.value("output"))
    pipeline.set_path({"run", "output"}, Setting::string(*folder).place(working_source("--output"), 0));
  if (arguments.has("smp") && arguments.has("workers"))
    throw InputError("--smp and --workers mean the same: give one");
  for (const std::string flag : {"seed", "workers", "smp"})
    if (const auto number = arguments.value(flag))
      apply_override(pipeline, "run." + (flag == "smp" ? "workers" : flag) + "=" + *number, "--" + flag);
  if (arguments.has("only")) sample_only(arguments.values("only"), pipeline);
  offer_shared_tables(pipeline);
  check_sampler_tables(pipeline);
  return loaded;
}

}  // namespace ergode::core
