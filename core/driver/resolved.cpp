#include "driver/resolved.hpp"

#include <algorithm>

#include "config/differences.hpp"
#include "store/saved_run.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

Setting with_decisions(Setting table, const std::string& sampler, const Choices& choices) {
  if (const auto decided = choices.options.find(sampler); decided != choices.options.end())
    for (const Setting& option : decided->second.children())
      if (!table.find(option.key())) table.set(option.key(), option);
  return table;
}

/// A file is known by its content, so a run may move with its inputs.
Setting without_folders(const Setting& node, const std::set<std::string>& files) {
  if (node.is_string() && files.contains(node.as_string()))
    return Setting::string(fs::path(node.as_string()).filename());
  if (!node.is_table() && !node.is_list()) return node;
  Setting copy = node.is_table() ? Setting() : Setting::list();
  for (const Setting& child : node.children()) {
    if (node.is_table()) copy.set(child.key(), without_folders(child, files));
    if (node.is_list()) copy.append(without_folders(child, files));
  }
  return copy;
}

/// Only what decides the draws.
Setting essence(const Setting& resolved, const std::set<std::string>& files) {
  Setting tree = without_folders(resolved, files);
  tree.erase("stop");
  for (const char* key : {"output", "workers", "parallel", "checkpoint_seconds"})
    tree.erase_path({"run", key});
  tree.erase_path({"pipeline", "on_failure"});
  for (const std::string& section : tree.table("parameters").keys())
    for (const std::string& name : tree.table("parameters").find(section)->keys())
      tree.erase_path({"parameters", section, name, "label"});
  return tree;
}

/// A later release may add a setting, whose default does what the earlier release did.
void drop_new_defaults(Setting& now, const Setting& before, const Setting* written) {
  for (const std::string& key : now.keys()) {
    const Setting* old = before.find(key);
    const Setting* by_user = written ? written->find(key) : nullptr;
    if (!old && !by_user) now.erase(key);
    if (old && old->is_table() && now.find(key)->is_table()) drop_new_defaults(*now.find(key), *old, by_user);
  }
}

}  // namespace

SamplerPlugin::SamplerPlugin(SamplerSettings chosen, const ModelDescription& model, const Choices& choices)
    : settings(std::move(chosen)),
      library(find_library(settings.library, LibraryKind::sampler), LibraryKind::sampler,
              settings.library.where),
      options(with_decisions(settings.table, settings.name, choices), library.schema(),
              {"sampler '" + settings.name + "'", reserved_sampler_keys(),
               (library.about().flags & ERGODE_LIBRARY_OPEN_OPTIONS) != 0, model.dimension}) {
  const auto noisy = std::ranges::find_if(model.modules, &ModelDescription::Module::stochastic);
  if (noisy != model.modules.end() && !has(ERGODE_SAMPLER_STOCHASTIC))
    throw InputError(settings.where,
                     "sampler '" + settings.name + "' needs a likelihood without noise, but module '" +
                         noisy->name +
                         "' is stochastic: use KMC (kmc_lite, kmc_finite) or metropolis, which stay "
                         "exact when the likelihood is an unbiased estimate");
}

SamplerSettings stage_sampler(const Setting& pipeline, const RunSettings& settings, const Choices& choices,
                              std::size_t index) {
  const SamplerSettings& asked = settings.samplers.at(index);
  if (asked.name != automatic_sampler) return asked;
  if (!asked.table.children().empty())
    throw InputError(asked.table.children().front().where(),
                     "'auto' has no options; it reads those of the sampler that it chooses");
  return index < choices.samplers.size()
             ? read_sampler_settings(pipeline, {choices.samplers[index], asked.where})
             : asked;
}

Setting resolve_pipeline(const Setting& pipeline, const RunSettings& settings, const ParameterSpace& space,
                         const ModelDescription& model, const Choices& choices) {
  Setting modules, samplers;
  for (const auto& module : model.modules) modules.set(module.name, module.resolved);
  RunSettings chosen = settings;
  chosen.seed = settings.seed.value_or(choices.seed);
  bool undecided = false;
  for (std::size_t index = 0; index < chosen.samplers.size(); ++index) {
    const SamplerSettings& sampler = chosen.samplers[index] =
        stage_sampler(pipeline, settings, choices, index);
    undecided = undecided || sampler.name == automatic_sampler;
    if (sampler.name == automatic_sampler) continue;
    const SamplerPlugin plugin(sampler, model, choices);
    const fs::path& file = plugin.library.file();
    samplers.set(sampler.name, plugin.options.resolved())
        .set("library", Setting::string(is_shipped(file) ? file.stem() : file));
  }
  if (const Setting* others = pipeline.find("samplers"); others && undecided)
    for (const Setting& table : others->children())
      if (!samplers.find(table.key())) samplers.set(table.key(), table);

  Setting resolved = pipeline;
  resolved.set("modules", std::move(modules));
  resolved.set("samplers", std::move(samplers));
  write_run_settings(chosen, resolved);
  write_resolved_parameters(space, resolved);
  return resolved;
}

std::vector<std::string> changes_since(const RunState& saved, const Setting& written, const Setting& resolved,
                                       const Fingerprints& fingerprints, std::set<std::string> known) {
  // A sampler's files are fingerprinted only when its stage begins.
  for (const Fingerprints* files : {&fingerprints, &saved.fingerprints})
    for (const auto& [file, hash] : *files) known.insert(file);
  Setting before = essence(saved.pipeline, known);
  Setting now = essence(resolved, known);
  for (const char* table : {"run", "pipeline", "modules", "samplers"})
    if (before.find(table) && now.find(table))
      drop_new_defaults(*now.find(table), *before.find(table), written.find(table));
  for (Setting* tree : {&before, &now})  // a stage that has not begun may still change its options
    for (const std::string& sampler : tree->table("samplers").keys())
      if (std::ranges::count(saved.choices.samplers, sampler) == 0) tree->erase_path({"samplers", sampler});
  std::vector<std::string> changes = differences(before, now);

  for (const auto& [file, hash] : fingerprints) {
    const fs::path name = fs::path(file).filename();
    const auto same = [&, &hash = hash](const auto& old) {
      return old.second == hash && fs::path(old.first).filename() == name;
    };
    const auto namesake = [&](const auto& old) { return fs::path(old.first).filename() == name; };
    // Of a run that a sampler read, the first release fingerprinted the chain files alone.
    if (is_side_file(file) && std::ranges::none_of(saved.fingerprints, namesake)) continue;
    const auto old = saved.fingerprints.find(file);
    if (old != saved.fingerprints.end() ? old->second != hash
                                        : std::ranges::none_of(saved.fingerprints, same))
      changes.push_back(
          file + (old != saved.fingerprints.end() ? " has changed" : " is not a file that the run read"));
  }
  return changes;
}

}  // namespace ergode::core
