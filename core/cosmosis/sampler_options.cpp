#include "cosmosis/sampler_options.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>

#include "config/limits.hpp"
#include "config/toml.hpp"
#include "config/words.hpp"
#include "support/names.hpp"
#include "support/text_file.hpp"

namespace ergode::core {
namespace {

const std::string by_checkpoints = "the chain is written as it grows, at checkpoints and at the end";

/// CosmoSIS turns an option off with a negative number or 0.
std::optional<Setting> if_positive(const std::optional<Setting>& number) {
  return number && number->as_real() > 0 ? number : std::nullopt;
}

Setting count(SamplerMapping& m, const std::string& key, std::int64_t fallback) {
  const Setting value =
      m.section.integer(key).value_or(Setting::integer(fallback).place_like(m.section.place()));
  if (value.as_integer() < 1)
    throw InputError(value.where(), fmt::format("[{}] {} must be at least 1", m.section.name(), key));
  m.stage.metadata.emplace_back(key, std::to_string(value.as_integer()));
  return value;
}

std::filesystem::path output_file(SamplerMapping& m, const std::string& key) {
  const std::optional<Setting> path = m.section.path(key);
  return path ? path->as_string() : "";
}

void set_run(SamplerMapping& m, const KeyPath& path, Setting value, const std::string& key) {
  m.result.pipeline.set_path(path, std::move(value.place_like(m.section.place(key))));
}

void map_start(SamplerMapping& m) {
  const std::optional<Setting> method = m.section.text("start_method");
  const bool from_prior = method && method->as_string() == "prior";
  if (m.section.boolean("random_start").value_or(false) || from_prior)
    set_run(m, {"run", "start"}, Setting::string("prior"), from_prior ? "start_method" : "random_start");
  m.ignore(from_prior ? "start_input" : "start_method start_input",
           "a run starts near the values, at an earlier sampler's result, or from the prior");
}

/// A covariance file with one row or one column holds standard deviations.
std::optional<Setting> standard_deviations(const Setting& file) {
  std::string text;
  try {
    text = read_text(file.as_string(), limits::file_bytes);
  } catch (const InputError&) {
    return std::nullopt;  // the sampler will say why, or will read a large matrix
  }
  Setting numbers = Setting::list().place_like(file);
  std::size_t rows = 0;
  for (const std::string& line : split_words(text, "\n")) {
    const std::vector<std::string> words = split_words(line.substr(0, line.find('#')));
    rows += words.empty() ? 0 : 1;
    for (const std::string& word : words) {
      std::optional<Setting> number = ini_number(word);
      if (!number || (rows > 1 && numbers.children().size() >= rows)) return std::nullopt;
      numbers.append(number->place_like(file));
    }
  }
  return rows > 0 ? std::optional(numbers) : std::nullopt;
}

void map_metropolis(SamplerMapping& m) {
  const std::optional<Setting> tolerance = if_positive(m.section.real("rconverge"));
  if (tolerance && m.request.parallel) {
    set_run(m, {"stop", "rhat"}, Setting::real(1 + tolerance->as_real()), "rconverge");
    m.ignore("samples", "Rconverge makes the run go on until it has converged");
  } else {
    if (tolerance)
      m.ignore("rconverge", "as in CosmoSIS, it needs --mpi or --smp; or use --set stop.rhat=1.01");
    // Several chains share the samples, so that they can be checked against each other.
    const Setting samples = count(m, "samples", 20000);
    const std::int64_t chains = samples.as_integer() % 4 == 0 ? 4 : samples.as_integer() % 2 == 0 ? 2 : 1;
    m.draws = Setting::integer(samples.as_integer() / chains).place_like(samples);
    set_run(m, {"run", "chains"}, Setting::integer(chains), "samples");
  }
  if (const std::optional<Setting> file = m.section.path("covmat")) {
    const std::optional<Setting> widths = standard_deviations(*file);
    m.set(widths ? "width" : "covariance", widths ? widths : file);
  }
  if (m.section.boolean("save_during_tuning").value_or(false))
    set_run(m, {"run", "keep_warmup"}, Setting::boolean(true), "save_during_tuning");
  if (m.context.fast_slow == false) m.set("oversample", Setting::integer(1));
  if (m.context.fast_slow == true) m.set("fast_moves", if_positive(m.section.integer("oversampling")));
  if (m.context.fast_slow != true) m.ignore("oversampling", "it needs [pipeline] fast_slow = T");
  map_start(m);
  m.ignore("nsteps", by_checkpoints);
  m.ignore("tuning_frequency tuning_grace tuning_end",
           "the proposal always tunes itself, in a warm-up of its own");
  m.ignore("cobaya exponential_probability drag", "Ergode has its own proposal");
  m.ignore("covmat_sample_start", "the chains always start scattered");
  m.resumes = m.context.resume;
}

void map_emcee(SamplerMapping& m) {
  m.draws = count(m, "samples", 1000);
  m.set("walkers", m.section.integer("walkers"));
  m.set("stretch", m.section.real("a"));
  m.set("start_points", m.section.path("start_points"));
  if (const std::optional<Setting> file = m.section.path("covmat")) {
    if (m.options.find("start_points") || standard_deviations(*file)) {
      m.ignore("covmat", "the walkers' starts take a whole matrix, and only without start_points");
    } else {
      m.set("covariance", file);
    }
  }
  map_start(m);
  m.ignore("nsteps", by_checkpoints);
  m.resumes = m.context.resume;
}

void make_periodic(SamplerMapping& m, const Setting& word) {
  std::vector<std::string> varied;
  Setting& parameters = m.result.pipeline.table("parameters");
  for (const std::string& section : parameters.keys())
    for (const std::string& name : parameters.table(section).keys()) {
      Setting& entry = *parameters.table(section).find(name);
      if (!entry.is_table() ||
          dotted_name(varied.emplace_back(section + "--" + name)) != dotted_name(word.as_string()))
        continue;
      entry.set("periodic", Setting::boolean(true)).place_like(word);
      return;
    }
  throw InputError(word.where(), "wrapped_params lists '" + word.as_string() +
                                     "', which is not a varied parameter" +
                                     nearest_hint(word.as_string(), varied));
}

void map_multinest(SamplerMapping& m) {
  m.set("live_points", m.section.integer("live_points"));
  m.set("max_iterations", if_positive(m.section.integer("max_iterations")));
  for (const char* key : {"tolerance", "efficiency", "log_zero"}) m.set(key, m.section.real(key));
  if (const std::optional<Setting> seed = m.section.integer("random_seed"); seed && seed->as_integer() >= 0)
    set_run(m, {"run", "seed"}, *seed, "random_seed");
  const Setting wrapped = m.section.words("wrapped_params");
  for (const Setting& word : wrapped.children()) make_periodic(m, word);
  m.ignore("ins constant_efficiency", "Ergode's nested sampler has no such mode");
  m.ignore("mode_separation max_modes cluster_dimensions mode_ztolerance", "modes are always separated");
  m.ignore("feedback update_interval multinest_outfile_root", "progress and checkpoints are Ergode's own");
  m.resumes = m.section.boolean("resume").value_or(m.context.resume);
}

void map_maxlike(SamplerMapping& m) {
  static const std::map<std::string, std::string> methods = {{"nelder-mead", "nelder_mead"},
                                                             {"bobyqa", "bobyqa"},
                                                             {"powell", "bobyqa"},
                                                             {"cobyla", "bobyqa"},
                                                             {"bfgs", "lbfgs"},
                                                             {"l-bfgs-b", "lbfgs"},
                                                             {"cg", "lbfgs"},
                                                             {"tnc", "lbfgs"},
                                                             {"slsqp", "lbfgs"}};
  const bool posterior = m.section.boolean("max_posterior").value_or(false);
  m.set("objective", Setting::string(posterior ? "posterior" : "likelihood"));
  const std::optional<Setting> written = m.section.text("method");
  const auto method = methods.find(written ? lower_case(written->as_string()) : "");
  if (method != methods.end()) m.set("method", Setting::string(method->second));
  if (method == methods.end()) m.ignore("method", "Ergode has no such method, and chooses one itself");
  m.set("tolerance", m.section.real("tolerance"));
  m.set("starts", count(m, "repeats", 1));
  m.stage.best_values = output_file(m, "output_ini");
  m.stage.best_block = output_file(m, "output_block");
  if (method != methods.end() && method->second == "lbfgs") {
    m.stage.covariance = output_file(m, "output_covmat");
  } else {
    m.ignore("output_covmat", "as in CosmoSIS, it needs a method such as BFGS");
  }
  map_start(m);
  m.ignore("maxiter reiterations",
           "a search restarts until it gains nothing; --set stop.max_evaluations sets a budget");
  m.ignore("nsteps", "the best point is written at the end");
}

void map_test(SamplerMapping& m) {
  m.set("save_dir", m.section.path("save_dir"));
  if (const std::optional<bool> fatal = m.section.boolean("fatal_errors"))
    m.set("fatal_errors", Setting::boolean(*fatal));
  m.ignore("print_log graph analyze_fast_slow", "`ergode check` shows the data flow and the timings");
  m.ignore("start_method start_input",
           "the test is made at the values' start, or at an earlier sampler's best point");
}

void map_sweep(SamplerMapping& m, const std::string& batch_key) {
  m.set("batch", if_positive(m.section.integer(batch_key)));
  m.stage.row_blocks = output_file(m, "save");
}

void map_nodes(SamplerMapping& m) {
  m.set("points", count(m, "nsample_dimension", 3));
  m.set("spacing", Setting::string("linear"));
}

void map_any_grid(SamplerMapping& m) {
  if (m.section.boolean("allow_large").value_or(false))
    m.set("max_points", Setting::integer(1'000'000'000'000'000));
  map_sweep(m, "nstep");
}

void map_grid(SamplerMapping& m) {
  if (m.section.integer("nsample_dimension")) {
    map_nodes(m);
  } else {
    m.stage.sampler.clear();  // Ergode's own grid need not be regular, so its rows carry weights
  }
  map_any_grid(m);
}

void map_star(SamplerMapping& m) {
  m.set("library", Setting::string("grid"));
  m.set("layout", Setting::string("axes"));
  map_nodes(m);
  map_any_grid(m);
}

void map_fisher(SamplerMapping& m) {
  m.set("at", Setting::string(m.follows_another ? "best" : "start"));
  m.ignore("step_size method step_size_min step_size_max step_count",
           "Ergode fits its steps to the posterior's widths; its own option is 'step'");
  m.ignore("start_method start_input", "the centre is the values' start, or an earlier sampler's best point");
}

void map_importance(SamplerMapping& m) {
  m.set("file", m.section.path("input"));
  if (!m.options.find("file") && !m.section.has("file"))
    throw InputError(m.section.place().where(), "[importance] needs 'input', the chain to reweight");
  const bool add = m.section.boolean("add_to_likelihood").value_or(false);
  if (add) m.set("add", Setting::boolean(true));
  m.stage.metadata.emplace_back("add_to_likelihood", add ? "True" : "False");
  m.set("batch", if_positive(m.section.integer("nstep")));
  m.resumes = m.context.resume;
}

void map_apriori(SamplerMapping& m) {
  m.set("draws", m.section.integer("nsample"));
  map_sweep(m, "nstep");
  m.resumes = m.context.resume;
}

/// CosmoSIS lets a list set fixed parameters too.
void warn_of_fixed_columns(SamplerMapping& m, const Setting& file) {
  std::string header;
  std::getline(std::ifstream(file.as_string()), header);
  for (const std::string& column : split_words(header, "# \t\r,")) {
    const std::vector<std::string> key = split_words(dotted_name(column), ".");
    const Setting* entry = m.result.pipeline.table("parameters").find_path(key);
    if (key.size() == 2 && entry && !entry->is_table())
      m.result.extras.warnings.push_back(
          fmt::format("{}: the column {} has no effect: the parameter is fixed at {}; give it a range",
                      file.where().text(), column, to_inline_toml(*entry)));
  }
}

void map_list(SamplerMapping& m) {
  const std::optional<Setting> file = m.section.path("filename");
  if (!file && !m.section.has("file"))
    throw InputError(m.section.place().where(), "[list] needs 'filename', the table of points");
  if (file) warn_of_fixed_columns(m, *file);
  m.set("file", file);
  m.set("burn", m.section.real("burn"));
  m.set("thin", m.section.integer("thin"));
  if (m.section.boolean("limits") == false) m.ignore("limits", "no module sees a point outside its limits");
  map_sweep(m, "chunk_size");
}

}  // namespace

void SamplerMapping::set(const std::string& option, const std::optional<Setting>& value) {
  if (!value) return;
  Setting& entry = options.set(option, *value);
  if (entry.where().file.empty()) entry.place_like(section.place());
}

void SamplerMapping::ignore(std::string_view keys, const std::string& why) {
  for (const std::string& key : split_words(keys))
    if (std::optional<std::string> warning = section.no_effect(key, why))
      result.extras.warnings.push_back(*warning);
}

const std::map<std::string, MappedSampler>& mapped_samplers() {
  static const std::map<std::string, MappedSampler> samplers = {
      {"metropolis", {"metropolis", map_metropolis}},
      {"emcee", {"ensemble", map_emcee}},
      {"multinest", {"nested", map_multinest}},
      {"maxlike", {"optimize", map_maxlike}},
      {"test", {std::string(test_stage_name), map_test}},
      {"grid", {"grid", map_grid}},
      {"star", {"star", map_star}},
      {"fisher", {"fisher", map_fisher}},
      {"importance", {"importance", map_importance}},
      {"apriori", {"prior", map_apriori}},
      {"list", {"list", map_list}}};
  return samplers;
}

}  // namespace ergode::core
