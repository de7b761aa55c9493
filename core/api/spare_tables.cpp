#include "api/spare_tables.hpp"

#include <algorithm>

#include "cosmosis/samplers.hpp"
#include "driver/survey.hpp"
#include "loader/library.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

/// The strings at a key that takes one or a list. Anything else is refused when the settings are read.
std::vector<Setting> listed_at(const Setting& pipeline, const KeyPath& path) {
  std::vector<Setting> names;
  if (const Setting* found = pipeline.find_path(path))
    for (const Setting& item : found->is_list() ? found->children() : std::span(found, 1))
      if (item.is_string()) names.push_back(item);
  return names;
}

bool is_bridged(const Setting& pipeline, const Setting& module) {
  const Setting* library = pipeline.find_path({"modules", module.as_string(), "library"});
  const Setting& named = library ? *library : module;
  try {
    return !bridge_for(find_library({named.as_string(), named.folder()}, LibraryKind::module), {}).empty();
  } catch (const InputError&) {
    return false;  // setting up the model will say why
  }
}

}  // namespace

void offer_shared_tables(Setting& pipeline) {
  Setting* tables = pipeline.find("modules");
  const std::vector<Setting> modules = listed_at(pipeline, {"pipeline", "modules"});
  if (!tables) return;
  std::vector<std::string> spare;
  for (const std::string& name : tables->keys()) {
    const Setting& table = *tables->find(name);
    const auto is_meant = [&](const Setting& module) { return resembles(name, module.as_string()); };
    if (!table.find("library") && !table.where().file.starts_with("--set") &&
        std::ranges::none_of(modules, is_meant))
      spare.push_back(name);
  }
  // Last, since it opens every module's file.
  const auto bridged = [&](const Setting& module) { return is_bridged(pipeline, module); };
  if (spare.empty() || std::ranges::none_of(modules, bridged)) return;
  const auto installed = libraries_on_path(LibraryKind::module);
  for (const std::string& name : spare)
    if (!installed.contains(name)) tables->find(name)->set_offered(true);
}

void check_sampler_tables(const Setting& pipeline, const Log& log) {
  for (const Setting& stage : listed_at(pipeline, {"run", "sampler"}))
    if (const std::string& name = stage.as_string();
        name != test_stage_name && counterpart_of(name) && !pipeline.find_path({"samplers", name, "library"}))
      find_library({name, stage.folder(), stage.where()}, LibraryKind::sampler, *counterpart_of(name));
  const Setting* tables = pipeline.find("samplers");
  if (!tables) return;
  std::vector<std::string> passed{std::string(automatic_sampler), std::string(test_stage_name)};
  for (const Setting& stage : listed_at(pipeline, {"run", "sampler"})) passed.push_back(stage.as_string());
  for (const Setting& table : tables->children()) {
    if (!table.is_table() || table.find("library") || std::ranges::count(passed, table.key()) > 0) continue;
    try {
      find_library({table.key(), table.folder(), table.where()}, LibraryKind::sampler,
                   counterpart_of(table.key()).value_or(""));
    } catch (const InputError& fault) {
      if (table.where().file.starts_with("--set")) throw;
      log.warn(std::string(fault.what()) + ". This table has no effect");
    }
  }
}

}  // namespace ergode::core
