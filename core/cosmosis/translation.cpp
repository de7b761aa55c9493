#include "cosmosis/translation.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/includes.hpp"
#include "config/pipeline_file.hpp"
#include "config/run_settings.hpp"
#include "config/words.hpp"
#include "cosmosis/samplers.hpp"
#include "cosmosis/values_file.hpp"
#include "support/files.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

/// Whether a CosmoSIS module's option makes sense as the host's key of the same name.
bool suits_host(const Setting& option) {
  if (option.key() == "timeout") return option.is_number() && option.as_real() > 0;
  if (option.key() == "cache" || option.key() == "stochastic")
    return boolean_word(option.spelling()).has_value();
  std::error_code ignored;
  return option.key() == "inputs" &&
         std::ranges::all_of(split_words(option.spelling()),
                             [&](const std::string& file) { return fs::is_regular_file(file, ignored); });
}

class Translator {
 public:
  Translator(const fs::path& file, Ini ini, const IniRequest& request)
      : file_(file),
        ini_(std::move(ini)),
        request_(request),
        runtime_(ini_, "runtime"),
        pipeline_(ini_, "pipeline"),
        output_(ini_, "output") {
    result_.pipeline.place(working_source(file.string()), 0);
    for (const char* table : {"run", "stop", "pipeline", "parameters", "modules", "samplers"})
      result_.pipeline.table(table);
  }

  IniPipeline translate() && {
    if (!ini_.has("pipeline"))
      throw InputError({file_.string()},
                       "there is no section [pipeline]" + nearest_hint("pipeline", ini_.sections()));
    read_runtime();
    read_modules();
    read_other_sections();
    read_parameters();
    read_pipeline();
    read_output();
    translate_samplers(ini_, request_, context_, result_);
    for (const IniSection* section : {&runtime_, &pipeline_, &output_})
      std::ranges::copy(section->unknown_keys(), std::back_inserter(result_.extras.warnings));
    read_own_section();
    result_.extras.parameter_text = ini_.text();
    return std::move(result_);
  }

 private:
  void ignore(IniSection& section, const std::string& key, const std::string& why) {
    if (const auto warning = section.no_effect(key, why)) result_.extras.warnings.push_back(*warning);
  }

  void set(const std::string& key, Setting value) {
    result_.pipeline.table("pipeline").set(key, std::move(value));
  }

  [[noreturn]] void refuse_missing(const IniSection& section, const std::string& key,
                                   const std::string& what) const {
    const std::string other = nearest(key, section.rest().keys());
    throw InputError(
        section.place(key).where(),
        fmt::format("[{}] needs '{}', {}{}", section.name(), key, what,
                    other.empty() || section.has(key) ? "" : "; the nearest key there is '" + other + "'"));
  }

  void read_runtime() {
    const Setting listed = runtime_.words("sampler");
    context_.names = request_.samplers.value_or(listed);
    if (context_.names.children().empty())
      context_.names.append(Setting::string(std::string(test_stage_name)).place_like(context_.names));
    context_.resume = runtime_.boolean("resume").value_or(false);
    root_ = runtime_.path("root").value_or(Setting::string(fs::current_path())).as_string();
    if (const auto script = runtime_.text("pre_script"); script && request_.on_pre_script)
      request_.on_pre_script(*script);
    result_.extras.post_script = runtime_.text("post_script");
    ignore(runtime_, "import_samplers", "Ergode's samplers are shared libraries");

    result_.extras.quiet = pipeline_.boolean("quiet").value_or(false);
    const std::optional<Setting> verbosity = runtime_.text("verbosity");
    ignore(output_, "verbosity", "it belongs in [runtime]");
    if (!verbosity) return;
    constexpr std::int64_t highest_quiet = 20;
    const std::vector<std::string> words = {"silent", "muted", "quiet", "standard",
                                            "normal", "noisy", "debug"};
    const std::string word = lower_case(verbosity->as_string());
    const std::optional<Setting> level = ini_number(word);
    if (!level && std::ranges::count(words, word) == 0)
      throw InputError(verbosity->where(),
                       "there is no verbosity '" + word + "'" + nearest_hint(word, words));
    result_.extras.quiet =
        level ? level->as_real() <= highest_quiet : std::ranges::find(words, word) - words.begin() < 3;
  }

  Setting module_table(const Setting& name) {
    IniSection section(ini_, name.as_string());
    const bool installed = std::ranges::count(request_.installed_modules, name.as_string()) > 0;
    if (!ini_.has(name.as_string()) && !installed) {
      std::vector<std::string> known = ini_.sections();
      known.insert(known.end(), request_.installed_modules.begin(), request_.installed_modules.end());
      throw InputError(name.where(), fmt::format("module '{0}' has no section [{0}]{1}", name.as_string(),
                                                 nearest_hint(name.as_string(), known)));
    }
    std::optional<Setting> file = section.text("file");
    if (!file && (installed || section.has("library"))) return section.rest();
    if (!file) refuse_missing(section, "file", "the module's file");

    // A bare name is one of Ergode's modules.
    if (names_a_file(file->as_string()))
      file = Setting::string(Setting::string(root_ / file->as_string()).as_path()).place_like(*file);
    Setting table = Setting().place_like(section.place()), clashing = table;
    table.set("library", *file);
    const Setting options = section.rest();
    for (const Setting& option : options.children()) {
      const bool clashes = std::ranges::count(reserved_module_keys(), option.key()) > 0;
      if (!clashes || suits_host(option)) table.set(option.key(), option);
      if (clashes) clashing.set(option.key(), option).set_offered(option.offered() || suits_host(option));
    }
    if (!clashing.children().empty()) table.set("options", std::move(clashing));
    return table;
  }

  void read_modules() {
    const Setting names = pipeline_.words("modules");
    if (names.children().empty()) refuse_missing(pipeline_, "modules", "the modules to run");
    set("modules", names);
    for (const Setting& name : names.children()) result_.extras.modules.push_back(name.as_string());
    Setting& tables = result_.pipeline.table("modules");
    for (const Setting& name : names.children()) tables.set(name.as_string(), module_table(name));
  }

  /// A module may read any section. Those of other modules and of samplers are not meant for it.
  void read_other_sections() {
    std::vector<std::string> used = {"runtime", "pipeline", "output", "ergode"};
    used.insert(used.end(), result_.extras.modules.begin(), result_.extras.modules.end());
    for (const Setting& name : context_.names.children()) used.push_back(name.as_string());
    for (const std::string& name : ini_.sections()) {
      if (std::ranges::count(used, name) > 0) continue;
      try {
        const IniSection section(ini_, name);
        const bool shared = !section.has("file") && !section.has("library") && !counterpart_of(name) &&
                            std::ranges::count(request_.installed_samplers, name) == 0;
        if (shared) result_.pipeline.table("modules").set(name, section.rest());
        warn_if_meant_for_use(section, shared, used);
      } catch (const InputError&) {
        continue;  // a fault in a section that is not used is no error
      }
    }
  }

  /// Files keep sections for later, but one that -p changes, or that is all but a used one, is a mistake.
  void warn_if_meant_for_use(const IniSection& section, bool shared, const std::vector<std::string>& used) {
    const auto entries = section.place().children();
    const auto flagged = std::ranges::find_if(entries, [](const Setting& entry) {
      return !entry.offered() && entry.where().file.starts_with("-p ");
    });
    const bool misspelt = shared && resembles(trim(section.name()), nearest(section.name(), used));
    if (flagged == entries.end() && !misspelt) return;
    result_.extras.warnings.push_back(
        fmt::format("{}: [{}] has no effect{}: it is no module or sampler of this run{}",
                    (flagged == entries.end() ? section.place() : *flagged).where().text(), section.name(),
                    shared ? " unless a module reads it" : "", nearest_hint(section.name(), used)));
  }

  /// A new parameter is allowed, but nothing else would show that its name is misspelt.
  void change_values(Ini& values) {
    const std::vector<std::string> written = values.dotted_keys();
    for (const std::string& assignment : request_.values) values.assign(assignment, "-v");
    if (request_.values.empty()) return;
    const std::set<std::string> known(written.begin(), written.end());
    for (const std::string& key : values.dotted_keys())
      if (!known.contains(key))
        result_.extras.warnings.push_back(
            fmt::format("-v adds {}, which the values file lacks{}", key, nearest_hint(key, written)));
  }

  /// Spaces separate the names, unless all of it names one file.
  Setting prior_files() {
    std::error_code ignored;
    const std::optional<Setting> whole = pipeline_.text("priors");
    return whole && fs::is_regular_file(whole->as_string(), ignored) ? Setting::list({*whole})
                                                                     : pipeline_.words("priors");
  }

  void read_parameters() {
    const std::optional<Setting> file = pipeline_.text("values");
    if (!file) refuse_missing(pipeline_, "values", "the file of parameters");
    Ini values = Ini::read(file->as_string(), file->where());
    change_values(values);
    result_.extras.values_text = values.text();

    std::vector<Ini> priors;
    const Setting files = prior_files();
    for (const Setting& name : files.children()) {
      result_.extras.priors_text += priors.emplace_back(Ini::read(name.as_string(), name.where())).text();
      if (priors.back().dotted_keys().empty())
        result_.extras.warnings.push_back(name.where().text() + ": " + name.as_string() + " holds no priors");
    }
    result_.pipeline.set("parameters", translate_parameters(values, priors, result_.extras.warnings));
  }

  /// Without repeats, which CosmoSIS allows.
  Setting derived_values() {
    const Setting words = pipeline_.words("extra_output");
    Setting derived = Setting::list().place_like(words);
    std::set<std::string> seen;
    for (const Setting& word : words.children()) {
      if (word.as_string().find('/') == std::string::npos)
        throw InputError(word.where(),
                         "extra_output names values as section/name, not as '" + word.as_string() + "'");
      const std::string name = dotted_name(word.as_string());
      if (seen.insert(name).second) derived.append(Setting::string(name).place_like(word));
    }
    return derived;
  }

  void read_pipeline() {
    if (Setting derived = derived_values(); !derived.children().empty()) set("derived", std::move(derived));
    if (const Setting names = pipeline_.words("likelihoods"); pipeline_.has("likelihoods"))
      set("likelihoods", names);
    if (pipeline_.boolean("debug").value_or(false))
      set("on_failure", Setting::string("stop_on_exception").place(working_source("debug = T"), 0));
    if (const auto level = pipeline_.real("log_zero")) set("log_zero", *level);
    context_.fast_slow = pipeline_.boolean("fast_slow");
    if (const auto module = pipeline_.text("shortcut")) set("shortcut", *module);
    if (const auto module = pipeline_.text("first_fast_module"); module && context_.fast_slow == true) {
      set("first_fast_module", *module);
    } else {
      ignore(pipeline_, "first_fast_module", "it needs fast_slow = T");
    }
    set("lenient", Setting::boolean(true));
    if (pipeline_.boolean("timing").value_or(false))
      ignore(pipeline_, "timing",
             "each module's time is always in summary.json, and `ergode check` shows it");
    ignore(pipeline_, "failure_log", "failures are always logged, in the output folder's failures.txt");
  }

  void read_output() {
    if (const std::optional<Setting> name = output_.text("filename")) {
      context_.chain = expand_home(name->as_string() + (name->as_string().ends_with(".txt") ? "" : ".txt"));
      result_.pipeline.set_path(
          {"run", "output"},
          Setting::string(fs::path(context_.chain).replace_extension("ergode")).place_like(*name));
    }
    const std::optional<Setting> format = output_.text("format");
    if (format && format->as_string() != "text" && format->as_string() != "txt")
      ignore(output_, "format", "the chain is written as text; the output folder has GetDist's files");
    if (const std::optional<Setting> delimiter = output_.text("delimiter"))
      result_.extras.delimiter = delimiter->as_string();
    if (output_.boolean("lock") == false)
      ignore(output_, "lock", "the output folder is always locked, where that is possible");
    if (output_.boolean("privacy") == false)
      ignore(output_, "privacy", "the chain never names the user or the machine");
  }

  /// [ergode] holds dotted keys of the settings tree, as --set takes them.
  void read_own_section() {
    const Setting section = ini_.section("ergode");
    if (section.find("run.sampler"))
      throw InputError(section.find("run.sampler")->where(), "name the sampler in [runtime]");
    for (const Setting& entry : section.children())
      if (!entry.offered())
        apply_override(result_.pipeline, entry.key() + "=" + entry.as_string(), entry.where().text());
  }

  fs::path file_, root_;
  Ini ini_;
  const IniRequest& request_;
  IniSection runtime_, pipeline_, output_;
  SamplerContext context_;
  IniPipeline result_;
};

}  // namespace

bool is_ini_file(const fs::path& file) {
  const std::string ending = lower_case(file.extension().string());
  if (ending == ".ini" || ending == ".toml") return ending == ".ini";
  const std::string text = "\n" + lower_case(IncludeStack().enter(file));
  return text.find("\n[runtime]") != text.npos || text.find("\n%include") != text.npos;
}

IniPipeline translate_ini(const fs::path& file, const IniRequest& request) {
  Ini ini = Ini::read(file);
  for (const std::string& assignment : request.params) ini.assign(assignment, "-p");
  return Translator(file, std::move(ini), request).translate();
}

std::string dotted_name(std::string_view name) {
  std::string text = lower_case(name);
  if (const std::size_t slash = text.find('/'); slash != text.npos) return text.replace(slash, 1, ".");
  if (const std::size_t dashes = text.find("--"); dashes != text.npos) return text.replace(dashes, 2, ".");
  return text;
}

}  // namespace ergode::core
