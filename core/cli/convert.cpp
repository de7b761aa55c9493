// `convert`: writes a CosmoSIS ini file, with its values and priors, as one TOML pipeline.
#include <iostream>

#include "api/pipeline_loader.hpp"
#include "cli/console.hpp"
#include "cli/pipeline_flags.hpp"
#include "config/toml.hpp"
#include "cosmosis/test_stage.hpp"
#include "support/files.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

/// An ini file's options have no types, and its paths start from the working directory. Where the library
/// declares an option, it gets its type, and a path becomes absolute.
void settle_options(Setting& table, const LibraryReference& reference, LibraryKind kind,
                    std::size_t dimension) {
  const std::filesystem::path file = find_library(reference, kind);
  if (!bridge_for(file, reference.where).empty()) return;
  const Library library(file, kind, reference.where);
  const bool open = (library.about().flags & ERGODE_LIBRARY_OPEN_OPTIONS) != 0;
  const bool is_module = kind == LibraryKind::module;
  const Options options(table, library.schema(),
                        {"'" + table.key() + "'",
                         is_module ? reserved_module_keys() : reserved_sampler_keys(), true, dimension});
  const Setting resolved = options.resolved();
  for (const std::string& key : table.keys()) {
    const std::string declared = key_in_any_case(resolved, key);
    const bool unused = !open && table.find(key)->offered() && !options.find(declared);
    if (unused || declared != key) table.erase(key);
    if (!unused && resolved.find(declared)) table.set(declared, *resolved.find(declared));
  }
}

void settle_all_options(Setting& pipeline, const RunSettings& settings, std::size_t dimension) {
  const auto settle = [&](const std::string& group, const auto& user, LibraryKind kind) {
    if (!pipeline.table(group).find(user.name)) return;
    try {
      settle_options(pipeline.table(group).table(user.name), user.library, kind, dimension);
    } catch (const InputError& fault) {
      console::warn(fault.what());  // a module that is not built yet is no reason to refuse
    }
  };
  for (const SamplerSettings& sampler : settings.samplers) settle("samplers", sampler, LibraryKind::sampler);
  for (const ModuleSettings& module : settings.modules) {
    settle("modules", module, LibraryKind::module);
    if (module.table.find("cache"))
      pipeline.set_path({"modules", module.name, "cache"}, Setting::boolean(module.cache));
    if (module.table.find("stochastic"))
      pipeline.set_path({"modules", module.name, "stochastic"}, Setting::boolean(module.stochastic));
    if (module.table.find("inputs"))
      pipeline.set_path({"modules", module.name, "inputs"},
                        Setting::strings({module.inputs.begin(), module.inputs.end()}));
  }
}

int convert(const Arguments& arguments) {
  if (!is_ini_file(arguments.operands[0]))
    throw InputError({arguments.operands[0]}, "this is not an ini file");
  if (arguments.has("output") && arguments.operands.size() > 1) throw InputError("name the TOML file once");
  const auto destination = arguments.operands.size() > 1 ? arguments.operands[1] : arguments.value("output");
  std::error_code ignored;
  if (destination && (lower_case(*destination).ends_with(".ini") ||
                      std::filesystem::equivalent(*destination, arguments.operands[0], ignored)))
    throw InputError(*destination + " is an ini file's name; name the TOML file to write");
  if (destination && std::filesystem::exists(*destination) && !arguments.has("overwrite"))
    throw InputError(*destination + " exists; --overwrite replaces it");

  bool has_script = false;
  LoadedPipeline loaded = load_with_options(arguments.operands[0], options_from(arguments), console::log,
                                            [&](const Setting&) { has_script = true; });
  Setting& pipeline = loaded.recipe.pipeline;
  Setting without_test = pipeline;
  take_test_stage(without_test);
  const RunSettings settings = read_run_settings(without_test, loaded.recipe.file);
  settle_all_options(pipeline, settings, ParameterSpace(pipeline).dimension());
  for (const std::string& warning : loaded.ini->warnings) console::warn(warning);
  // The ini file's own runs keep their folder.
  if (settings.output.extension() == ".ergode")
    pipeline.set_path({"run", "output"},
                      Setting::string(std::filesystem::path(settings.output).replace_extension()));
  bool more = has_script || loaded.ini->post_script;
  for (const IniStage& stage : loaded.ini->stages)
    more = more || !stage.best_values.empty() || !stage.covariance.empty() || !stage.best_block.empty() ||
           !stage.row_blocks.empty();
  if (more)
    console::warn(
        "the scripts, and the files that a sampler's options name for output, work only in an ini file");
  for (const std::string& key : pipeline.keys())
    if (pipeline.find(key)->is_table() && pipeline.find(key)->children().empty()) pipeline.erase(key);

  const std::string text =
      "# Converted from " + to_inline_toml(Setting::string(loaded.recipe.file)) +
      ". The options of CosmoSIS modules keep their paths, which start from the working directory.\n\n" +
      to_toml(pipeline);
  if (destination) {
    replace_file(*destination, text);
  } else {
    std::cout << text;
  }
  return exit_done;
}

const Command convert_command{{
    .name = "convert",
    .operands = "INI [TOML]",
    .most_operands = 2,
    .purpose = "write a CosmoSIS ini file as a TOML pipeline",
    .flags = with_pipeline_flags({
        {"output,o", Flag::one_value, "TOML", "the file to write; default: standard output"},
        {"overwrite", Flag::nothing, "", "replace that file if it exists"},
    }),
    .run = convert,
}};

}  // namespace
}  // namespace ergode::core
