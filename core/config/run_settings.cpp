#include "config/run_settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "config/limits.hpp"
#include "support/files.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

// In the order of their enums.
constexpr std::array parallel_names = {"auto", "threads", "processes", "mpi"};
constexpr std::array start_names = {"values", "prior"};
constexpr std::array failure_names = {"reject", "stop", "stop_on_exception"};

template <class Enum>
Enum choice(const Options& options, std::string_view key, const auto& names) {
  return static_cast<Enum>(std::ranges::find(names, options.find(key)->as_string()) - names.begin());
}

template <class Number>
std::optional<Number> number(const Options& options, std::string_view key) {
  const Setting* found = options.find(key);
  if (!found) return std::nullopt;
  if constexpr (std::is_integral_v<Number>) return static_cast<Number>(found->as_integer());
  return found->as_real();
}

std::span<const Setting> items(const Options& options, std::string_view key) {
  return options.find(key) ? options.find(key)->children() : std::span<const Setting>();
}

/// The dotted key of a table that holds `name`, for a key given without its table; empty if none does.
std::string table_holding(const Setting& pipeline, const std::string& name) {
  for (const char* group : {"modules", "samplers", "parameters"}) {
    const Setting* tables = pipeline.find(group);
    if (!tables) continue;
    if (tables->find(name)) return group;
    for (const Setting& table : tables->children())
      if (table.find(name)) return group + ("." + table.key());
  }
  return "";
}

void check_top_level(const Setting& pipeline) {
  const std::vector<std::string> tables = {"run", "stop", "pipeline", "parameters", "modules", "samplers"};
  for (const Setting& entry : pipeline.children()) {
    const bool known = std::ranges::find(tables, entry.key()) != tables.end();
    if (known && entry.is_table()) continue;
    for (const char* table : {"run", "stop", "pipeline"})
      for (const ergode_option* option : pipeline_schema(table))
        if (!entry.is_table() && entry.key() == option->name)
          throw InputError(entry.where(),
                           fmt::format("'{0}' belongs in [{1}], as {1}.{0}", entry.key(), table));
    if (known)
      throw InputError(entry.where(), "'" + entry.key() + "' must be a table, but is " + describe(entry));
    if (const std::string table = table_holding(pipeline, entry.key()); !table.empty())
      throw InputError(entry.where(), fmt::format("'{0}' belongs in [{1}], as {1}.{0}", entry.key(), table));
    std::vector<std::string> valid = tables;
    valid.emplace_back("include");
    throw InputError(entry.where(),
                     "a pipeline has no key '" + entry.key() + "'" + nearest_hint(entry.key(), valid));
  }
}

Options host_options(const Setting& pipeline, const std::string& name) {
  const Setting* table = pipeline.find(name);
  if (table && table->find("include"))
    throw InputError(table->find("include")->where(), "'include' must stand above the file's first table");
  return {
      table ? *table : Setting().place_like(pipeline), pipeline_schema(name), {.owner = "[" + name + "]"}};
}

/// [GROUP.NAME], or an empty table at the place that names it.
Setting own_table(const Setting& pipeline, const std::string& group, const Named& owner) {
  if (owner.name.empty()) throw InputError(owner.where, "one of the " + group + " has an empty name");
  if (const Setting* table = pipeline.find_path({group, owner.name})) return *table;
  return Setting().place(std::make_shared<const Source>(Source{owner.where.file, pipeline.folder()}),
                         owner.where.line);
}

LibraryReference library_of(const Options& options, const Named& owner, const std::filesystem::path& folder) {
  const Setting* library = options.find("library");
  if (!library) return {owner.name, folder, owner.where};
  if (library->as_string().empty())
    throw InputError(library->where(), "'library' of '" + owner.name + "' is empty");
  return {library->as_string(), library->folder(), library->where()};
}

ModuleSettings read_module(const Setting& pipeline, const Setting& entry) {
  const Named named{entry.as_string(), entry.where()};
  ModuleSettings module{
      .name = named.name, .where = named.where, .table = own_table(pipeline, "modules", named)};
  const Options options(module.table, pipeline_schema("modules"),
                        {.owner = "module '" + module.name + "'", .open = true});
  module.library = library_of(options, named, entry.folder());
  for (const Setting& input : items(options, "inputs")) module.inputs.push_back(input.as_path());
  module.timeout = number<double>(options, "timeout");
  module.cache = options.find("cache")->as_boolean();
  module.stochastic = options.find("stochastic")->as_boolean();
  return module;
}

DerivedSettings read_derived(const Setting& entry) {
  const std::string& text = entry.as_string();
  const std::size_t hash = text.find('#');
  DerivedSettings derived{.key = lower_case(text.substr(0, hash)), .where = entry.where()};
  const std::size_t dot = derived.key.find('.');
  if (dot == 0 || dot == text.npos || dot + 1 == derived.key.size() ||
      text.find_first_of(" \t\n") != text.npos)
    throw InputError(entry.where(), "a derived value is named as section.name, not as '" + text + "'");
  if (hash == text.npos) return derived;
  std::size_t size = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data() + hash + 1, end, size).ptr != end || size == 0 ||
      size > limits::derived_values)
    throw InputError(entry.where(),
                     fmt::format("the length after # in '{}' must be from 1 to the limit of {}", text,
                                 limits::derived_values));
  derived.size = size;
  return derived;
}

void refuse_repeats(std::span<const Setting> names, const std::string& list, bool any_case) {
  std::set<std::string> seen;
  for (const Setting& name : names)
    if (!seen.insert(any_case ? lower_case(name.as_string()) : name.as_string()).second)
      throw InputError(name.where(), list + " lists '" + name.as_string() + "' twice");
}

void read_run(const Setting& pipeline, const std::filesystem::path& file, RunSettings& settings) {
  const Options run = host_options(pipeline, "run");
  for (const Setting& name : items(run, "sampler")) {
    settings.samplers.push_back(read_sampler_settings(pipeline, {name.as_string(), name.where()}));
    if (!settings.samplers.back().table.find("library"))
      settings.samplers.back().library.folder = name.folder();
  }
  if (settings.samplers.empty()) throw InputError(run.where("sampler"), "run.sampler lists no sampler");
  settings.output =
      run.find("output") ? expand_home(run.find("output")->as_string()) : "output" / file.stem();
  if (settings.output.empty()) throw InputError(run.where("output"), "run.output is empty");
  settings.seed = number<std::uint64_t>(run, "seed");
  settings.chains = *number<std::size_t>(run, "chains");
  settings.workers = number<std::size_t>(run, "workers");
  settings.parallel = choice<Parallel>(run, "parallel", parallel_names);
  settings.start = choice<StartFrom>(run, "start", start_names);
  settings.keep_warmup = run.find("keep_warmup")->as_boolean();
  settings.checkpoint_seconds = *number<double>(run, "checkpoint_seconds");
}

void read_stop(const Setting& pipeline, RunSettings& settings) {
  const Options stop = host_options(pipeline, "stop");
  settings.stop = {*number<double>(stop, "ess"),         *number<double>(stop, "rhat"),
                   number<std::uint64_t>(stop, "draws"), number<std::uint64_t>(stop, "max_evaluations"),
                   number<double>(stop, "max_seconds"),  number<double>(stop, "sd_error")};
  const bool accepts_heavy_tails = settings.stop.sd_error == INFINITY;  // which acts on any run
  for (const std::string key : {"ess", "rhat", "sd_error"})
    if (settings.stop.draws && stop.is_set(key) && !(key == "sd_error" && accepts_heavy_tails))
      settings.warnings.push_back(
          fmt::format("{}: stop.{} has no effect, as stop.draws is set", stop.where(key).text(), key));
}

std::optional<std::size_t> position_of_module(const Options& options, const std::string& key) {
  const Setting* wanted = options.find(key);
  if (!wanted) return std::nullopt;
  std::vector<std::string> names;
  for (const Setting& entry : items(options, "modules")) names.push_back(entry.as_string());
  const auto found = std::ranges::find(names, wanted->as_string());
  if (found == names.end())
    throw InputError(wanted->where(),
                     fmt::format("'{}' is '{}', which pipeline.modules does not list{}", key,
                                 wanted->as_string(), nearest_hint(wanted->as_string(), names)));
  return found - names.begin();
}

void read_pipeline(const Setting& pipeline, RunSettings& settings) {
  const Options options = host_options(pipeline, "pipeline");
  settings.on_failure = choice<OnFailure>(options, "on_failure", failure_names);
  settings.on_failure_where = options.where("on_failure");
  settings.log_zero = number<double>(options, "log_zero");
  settings.lenient = options.find("lenient")->as_boolean();

  if (!settings.lenient) refuse_repeats(items(options, "modules"), "pipeline.modules", false);
  for (const Setting& entry : items(options, "modules"))
    settings.modules.push_back(read_module(pipeline, entry));
  if (settings.modules.empty())
    throw InputError(options.where("modules"), "pipeline.modules lists no module");

  settings.first_fast_module = position_of_module(options, "first_fast_module");
  settings.shortcut = position_of_module(options, "shortcut");

  refuse_repeats(items(options, "derived"), "pipeline.derived", true);
  for (const Setting& entry : items(options, "derived")) settings.derived.push_back(read_derived(entry));

  refuse_repeats(items(options, "likelihoods"), "pipeline.likelihoods", true);
  if (options.is_set("likelihoods")) settings.likelihoods.emplace();
  for (const Setting& entry : items(options, "likelihoods"))
    settings.likelihoods->push_back({lower_case(entry.as_string()), entry.where()});
}

/// A file may keep tables for later use, but a flag that changes one is a mistake.
void check_unused_tables(const Setting& pipeline, RunSettings& settings) {
  const auto unused = [&](const std::string& group, const auto& users, std::vector<std::string>& names) {
    std::vector<const Setting*> tables;
    for (const auto& user : users) names.push_back(user.name);
    const std::set<std::string> used(names.begin(), names.end());
    for (const Setting& table :
         pipeline.find(group) ? pipeline.find(group)->children() : std::span<const Setting>()) {
      if (!table.is_table())
        throw InputError(table.where(),
                         fmt::format("'{}' must be inside a table [{}.NAME]", table.key(), group));
      if (!used.contains(table.key())) tables.push_back(&table);
    }
    return tables;
  };
  std::vector<std::string> modules, samplers;
  for (const Setting* table : unused("modules", settings.modules, modules)) {
    if (table->offered() || settings.lenient) settings.shared_tables.push_back(*table);
    if (table->offered()) continue;
    const std::string message =
        fmt::format("[modules.{0}] has no effect, as pipeline.modules does not list '{0}'{1}", table->key(),
                    nearest_hint(table->key(), modules));
    if (table->where().file.starts_with("--set")) throw InputError(table->where(), message);
    if (!settings.lenient) settings.warnings.push_back(table->where().text() + ": " + message);
  }
  for (const Setting* table : unused("samplers", settings.samplers, samplers))
    for (const Setting& entry : table->children())
      if (entry.where().file.starts_with("--set") && std::ranges::count(samplers, "auto") == 0)
        settings.warnings.push_back(
            fmt::format("{}: this has no effect, as the run does not use the sampler '{}'{}",
                        entry.where().text(), table->key(), nearest_hint(table->key(), samplers)));
}

Setting count(std::uint64_t number) { return Setting::integer(static_cast<std::int64_t>(number)); }

Setting names_of(const auto& named) {
  Setting names = Setting::list();
  for (const auto& item : named) names.append(Setting::string(item.name));
  return names;
}

}  // namespace

SamplerSettings read_sampler_settings(const Setting& pipeline, const Named& sampler) {
  Setting table = own_table(pipeline, "samplers", sampler);
  const Options options(table, pipeline_schema("samplers"),
                        {.owner = "sampler '" + sampler.name + "'", .open = true});
  return {sampler.name, sampler.where, library_of(options, sampler, pipeline.folder()), std::move(table)};
}

RunSettings read_run_settings(const Setting& pipeline, const std::filesystem::path& file) {
  check_top_level(pipeline);
  RunSettings settings;
  read_run(pipeline, file, settings);
  read_stop(pipeline, settings);
  read_pipeline(pipeline, settings);
  check_unused_tables(pipeline, settings);
  return settings;
}

void write_run_settings(const RunSettings& settings, Setting& pipeline) {
  Setting run, stop, flow;
  run.set("sampler", settings.samplers.size() == 1 ? Setting::string(settings.samplers[0].name)
                                                   : names_of(settings.samplers));
  run.set("output", Setting::string(settings.output.string()));
  if (settings.seed) run.set("seed", count(*settings.seed));
  run.set("chains", count(settings.chains));
  if (settings.workers) run.set("workers", count(*settings.workers));
  run.set("parallel", Setting::string(parallel_names.at(static_cast<std::size_t>(settings.parallel))));
  run.set("start", Setting::string(start_names.at(static_cast<std::size_t>(settings.start))));
  run.set("keep_warmup", Setting::boolean(settings.keep_warmup));
  run.set("checkpoint_seconds", Setting::real(settings.checkpoint_seconds));

  if (settings.stop.draws) {
    stop.set("draws", count(*settings.stop.draws));
  } else {
    stop.set("ess", Setting::real(settings.stop.ess));
    stop.set("rhat", Setting::real(settings.stop.rhat));
    if (settings.stop.sd_error) stop.set("sd_error", Setting::real(*settings.stop.sd_error));
  }
  if (settings.stop.max_evaluations) stop.set("max_evaluations", count(*settings.stop.max_evaluations));
  if (settings.stop.max_seconds) stop.set("max_seconds", Setting::real(*settings.stop.max_seconds));

  flow.set("modules", names_of(settings.modules));
  Setting& derived = flow.set("derived", Setting::list());
  for (const DerivedSettings& value : settings.derived)
    derived.append(Setting::string(value.size ? fmt::format("{}#{}", value.key, *value.size) : value.key));
  if (settings.likelihoods) flow.set("likelihoods", names_of(*settings.likelihoods));
  if (settings.first_fast_module)
    flow.set("first_fast_module", Setting::string(settings.modules.at(*settings.first_fast_module).name));
  if (settings.shortcut) flow.set("shortcut", Setting::string(settings.modules.at(*settings.shortcut).name));
  flow.set("on_failure", Setting::string(failure_names.at(static_cast<std::size_t>(settings.on_failure))));
  if (settings.log_zero) flow.set("log_zero", Setting::real(*settings.log_zero));
  flow.set("lenient", Setting::boolean(settings.lenient));

  Setting resolved = Setting().place_like(pipeline);  // these three come first, wherever they stood
  resolved.set("run", std::move(run));
  resolved.set("stop", std::move(stop));
  resolved.set("pipeline", std::move(flow));
  for (const Setting& entry : pipeline.children())
    if (!resolved.find(entry.key())) resolved.set(entry.key(), entry);
  for (const ModuleSettings& module : settings.modules)
    if (!module.inputs.empty())
      resolved.set_path({"modules", module.name, "inputs"},
                        Setting::strings({module.inputs.begin(), module.inputs.end()}));
  for (const Setting& table : settings.shared_tables) resolved.set_path({"modules", table.key()}, table);
  pipeline = std::move(resolved);
}

}  // namespace ergode::core
