#include "cosmosis/test_stage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ergode/description.hpp>

#include "block/block.hpp"
#include "cosmosis/block_writer.hpp"
#include "cosmosis/translation.hpp"
#include "driver/failure_log.hpp"
#include "workers/executor.hpp"

namespace ergode::core {
namespace {

void read_options(const Setting& table, TestStage& stage) {
  const Options options(table, test_stage_schema(), {.owner = "sampler 'test'"});
  if (const Setting* folder = options.find("save_dir")) stage.save_dir = folder->as_string();
  stage.fatal_errors = options.find("fatal_errors")->as_boolean();
}

/// Adds a line for each likelihood that counts, and returns their sum.
double show_likelihoods(const BlockContent& block, const RunSettings& settings, std::string& text) {
  constexpr std::string_view prefix = "likelihoods.", suffix = "_like";
  double sum = 0;
  for (const auto& [key, value] : block) {
    if (!is_likelihood(key)) continue;
    const std::string name = key.substr(prefix.size(), key.size() - prefix.size() - suffix.size());
    if (settings.likelihoods && std::ranges::count(*settings.likelihoods, name, &Named::name) == 0) continue;
    const Setting number = Setting::from_value(value.view());
    const Setting* term = &number;
    while (term->is_list()) term = term->children().data();  // an array of one serves
    const double loglike = term->is_number() ? term->as_real() : term->as_boolean();
    text += fmt::format("  {} = {}\n", key, loglike);
    sum += loglike;
  }
  return sum;
}

}  // namespace

std::span<const ergode_option* const> test_stage_schema() {
  static LibraryDescription about;
  static const ergode_library library = [] {
    about.path("save_dir", "Where to save the data block: a folder, or an archive ending in .tgz");
    about.boolean("fatal_errors", "A module's failure gives exit status 1").fallback(true);
    return about.abi(0, "");
  }();
  return {library.options, library.option_count};
}

std::optional<TestStage> take_test_stage(Setting& pipeline) {
  const std::string name(test_stage_name);
  const Setting* written = pipeline.find_path({"run", "sampler"});
  if (!written || pipeline.find_path({"samplers", name, "library"})) return std::nullopt;
  const auto stages = written->is_list() ? written->children() : std::span(written, 1);
  const auto is_test = [&](const Setting& stage) { return stage.is_string() && stage.as_string() == name; };
  if (std::ranges::none_of(stages, is_test)) return std::nullopt;

  TestStage stage{.first = is_test(stages[0]), .alone = std::ranges::all_of(stages, is_test)};
  const Setting* table = pipeline.find_path({"samplers", name});
  read_options(table ? *table : Setting(), stage);
  Setting others = Setting::list().place_like(*written);
  for (const Setting& other : stages)
    if (!is_test(other)) others.append(other);
  pipeline.erase_path({"samplers", name});
  pipeline.set_path({"run", "sampler"}, std::move(others));
  if (stage.alone) pipeline.erase_path({"run", "sampler"});
  return stage;
}

void run_test_stage(const TestStage& stage, const Recipe& recipe, std::vector<double> x,
                    const Environment& environment) {
  const Log& log = environment.log;
  RunSettings settings = read_run_settings(recipe.pipeline, recipe.file);
  const ParameterSpace space(recipe.pipeline);
  if (x.empty()) x = space.start();
  settings.workers = 1;
  if (settings.parallel == Parallel::mpi) settings.parallel = Parallel::automatic;
  const Executor executor = make_executor(recipe, settings, environment.process, log);
  Evaluator& evaluator = executor.pool->seat(0).evaluator();
  const ModelDescription model = evaluator.description();
  if (stage.alone) {  // or else the run says all this
    for (const std::string& warning : settings.warnings) log.warn(warning);
    for (const Remark& said : model.remarks) show(said, log);
  }

  const auto [verdict, block] = evaluator.inspect(x, settings.seed.value_or(0));
  if (!stage.save_dir.empty()) {
    write_block(block, stage.save_dir);
    log.note("the data block is in " + stage.save_dir.string());
  }
  if (verdict.status != ERGODE_OK) {
    const bool failed = verdict.status == ERGODE_FAILED;
    const std::string message = fmt::format("{} {}: {}", culprit(model, verdict.module),
                                            failed ? "failed" : "rejected the point", verdict.message);
    if (failed && stage.fatal_errors) throw RunError(message);
    log.warn(message);
  }
  const double logprior = space.log_prior(x.data());
  std::string text;
  const double loglike = verdict.status == ERGODE_OK ? show_likelihoods(block, settings, text) : -INFINITY;
  text += fmt::format("Prior      = {}\nLikelihood = {}\nPosterior  = {}\n", logprior, loglike,
                      logprior + loglike);
  if (environment.sinks.test_output) environment.sinks.test_output(text);
}

}  // namespace ergode::core
