#include "cosmosis/samplers.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "cosmosis/sampler_options.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

/// The samplers of CosmoSIS that Ergode lacks, each with the one that does the same job.
const std::map<std::string, std::string>& stand_ins() {
  static const std::map<std::string, std::string> samplers = {
      {"polychord", "nested"}, {"dynesty", "nested"},   {"nautilus", "nested"},
      {"ultranest", "nested"}, {"poco", "nested"},      {"pocomc", "nested"},
      {"pmc", "nested"},       {"zeus", "ensemble"},    {"kombine", "ensemble"},
      {"minuit", "optimize"},  {"gridmax", "optimize"}, {"pmaxlike", "optimize"},
      {"snake", "grid"},       {"pymc", "metropolis"},  {"metropolis_hastings", "metropolis"},
      {"abc", "rejection"}};
  return samplers;
}

void require_known(const Setting& name, const IniSection& section, const IniRequest& request) {
  const std::string& text = name.as_string();
  std::vector<std::string> known = request.installed_samplers;
  for (const auto& [theirs, mapped] : mapped_samplers()) known.push_back(theirs);
  if (std::ranges::count(known, text) > 0 || section.has("library")) return;
  const auto stand_in = stand_ins().find(text);
  throw InputError(
      name.where(),
      "Ergode has no sampler '" + text + "'" +
          nearest_hint(text, stand_in == stand_ins().end() ? known : std::vector{stand_in->second}));
}

/// Ergode's own options may stand in the section too, and win over those that were mapped.
void add_own_options(SamplerMapping& m, const std::string& ours, bool is_mapped) {
  const Setting* library = m.options.find("library");
  std::optional<std::vector<std::string>> valid;
  if (ours == test_stage_name) {
    valid.emplace();
  } else if (!m.section.has("library") && m.request.options_of) {
    valid = m.request.options_of(library ? library->as_string() : ours);
  }
  const Setting rest = m.section.rest();
  for (const Setting& entry : rest.children()) {
    if (is_mapped && entry.offered()) continue;  // a [DEFAULT] written for CosmoSIS cannot mean one of ours
    if (!valid || std::ranges::count(*valid, entry.key()) > 0) m.options.set(entry.key(), entry);
  }
  if (!valid) return;
  for (const std::string& option : *valid) m.section.text(option);
  std::ranges::copy(m.section.unknown_keys(), std::back_inserter(m.result.extras.warnings));
}

/// In a list, all samplers but the last put their name, and a number if they repeat, before the ending.
fs::path chain_of(const SamplerContext& context, std::size_t index) {
  const auto names = context.names.children();
  if (context.chain.empty() || index + 1 == names.size()) return context.chain;
  const std::string& name = names[index].as_string();
  const auto uses = [&](std::span<const Setting> some) {
    return std::ranges::count(some, name, &Setting::as_string);
  };
  const std::string number = uses(names) > 1 ? fmt::format(".{}", uses(names.first(index))) : "";
  return fs::path(context.chain).replace_extension(name + number + ".txt");
}

/// An optimiser's covariance comes from a stage of its own.
void add_covariance_stage(const SamplerMapping& m, Setting& names) {
  const std::string name = "covariance";
  Setting& options = m.result.pipeline.set_path({"samplers", name}, Setting().place_like(m.options));
  options.set("library", Setting::string("fisher")).place_like(m.options);
  options.set("objective", *m.options.find("objective"));
  names.append(Setting::string(name).place_like(m.options));
  m.result.extras.stages.push_back(
      {.covariance = std::exchange(m.result.extras.stages.back().covariance, {})});
}

}  // namespace

std::optional<std::string> counterpart_of(const std::string& name) {
  if (mapped_samplers().contains(name)) return mapped_samplers().at(name).ours;
  if (stand_ins().contains(name)) return stand_ins().at(name);
  return std::nullopt;
}

void translate_samplers(const Ini& ini, const IniRequest& request, const SamplerContext& context,
                        IniPipeline& result) {
  Setting names = Setting::list().place_like(context.names);
  std::optional<Setting> draws;
  for (const Setting& name : context.names.children()) {
    SamplerMapping m{{ini, name.as_string()}, request, context, result, !result.extras.stages.empty()};
    require_known(name, m.section, request);
    m.options.place_like(ini.has(name.as_string()) ? m.section.place() : name);
    const auto mapped =
        m.section.has("library") ? mapped_samplers().end() : mapped_samplers().find(name.as_string());
    const bool is_mapped = mapped != mapped_samplers().end();
    const std::string ours = is_mapped ? mapped->second.ours : name.as_string();
    if (is_mapped) m.stage.sampler = name.as_string();
    if (is_mapped) mapped->second.map_options(m);
    add_own_options(m, ours, is_mapped);

    names.append(Setting::string(ours).place_like(name));
    if (!m.options.children().empty()) result.pipeline.set_path({"samplers", ours}, m.options);
    if (ours == test_stage_name) continue;

    // All stages share one stop rule.
    if (m.draws || !is_mapped) {
      if (draws && (!m.draws || m.draws->as_integer() != draws->as_integer()))
        result.extras.warnings.push_back(
            fmt::format("{}: this number of samples has no effect: the later sampler, {}, "
                        "sets the length of every stage",
                        draws->where().text(), name.as_string()));
      draws = m.draws;
    }
    result.extras.resume = result.extras.resume || (is_mapped ? m.resumes : context.resume);
    m.stage.chain = chain_of(context, &name - context.names.children().data());
    result.extras.stages.push_back(m.stage);
    if (!m.stage.covariance.empty()) add_covariance_stage(m, names);
  }
  if (draws) result.pipeline.set_path({"stop", "draws"}, *draws);
  result.pipeline.set_path({"run", "sampler"}, names.children().size() == 1 ? names.children()[0] : names);
}

}  // namespace ergode::core
