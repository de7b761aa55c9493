#include "cosmosis/output.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "config/toml.hpp"
#include "cosmosis/block_writer.hpp"
#include "store/summary_json.hpp"
#include "support/files.hpp"

namespace ergode::core {
namespace {

namespace fs = std::filesystem;

/// The chain is written whole each time, so the pauses grow to keep that a small share of the run.
constexpr double pause_per_second_of_writing = 50;

/// So that a run of days does not end with a file that it cannot write.
void require_writable(const fs::path& file, bool may_be_folder = false) {
  if (file.empty()) return;
  std::error_code ignored;
  if (!may_be_folder && fs::is_directory(file, ignored))
    throw InputError("cannot write " + file.string() + ": it is a folder");
  fs::path folder = fs::absolute(file).parent_path();
  while (!fs::exists(folder, ignored) && folder.has_relative_path()) folder = folder.parent_path();
  if (!fs::is_directory(folder, ignored) || ::access(folder.c_str(), W_OK) != 0)
    throw InputError("cannot write " + file.string() + ": " + folder.string() +
                     " is not a folder that may be written");
}

void keep_backup(const fs::path& file, const Log& log) {
  fs::path backup;
  for (int number = 1; backup.empty() || fs::exists(backup); ++number)
    backup = fmt::format("{}.backup{}", file.string(), number);
  move_file(file, backup);
  log.warn(file.string() + " exists, so it is kept as the backup " + backup.string());
}

void write_file(const fs::path& file, const std::string& text) {
  std::error_code reported_by_the_write;
  fs::create_directories(file.parent_path(), reported_by_the_write);
  replace_file(file, text);
}

std::string matrix_text(const ergode_value& cells, std::size_t size) {
  std::string text;
  for (std::size_t i = 0; i < cells.count; ++i)
    text += fmt::format("{}{}", static_cast<const double*>(cells.data)[i], (i + 1) % size == 0 ? '\n' : ' ');
  return text;
}

bool is_number(const Value& value) {
  return value.view().rank == 0 && (value.view().type == ERGODE_REAL || value.view().type == ERGODE_INTEGER);
}

}  // namespace

CosmosisOutput::CosmosisOutput(const IniExtras& extras, const Setting& pipeline,
                               const Environment& environment)
    : extras_(extras),
      environment_(environment),
      space_(pipeline),
      form_{.parameter_text = extras.parameter_text,
            .values_text = extras.values_text,
            .priors_text = extras.priors_text,
            .delimiter = extras.delimiter} {
  for (const FixedParameter& fixed : space_.fixed())
    if (is_number(fixed.value))
      form_.fixed.emplace_back(fixed.key, Setting::from_value(fixed.value.view()).as_real());
  for (std::size_t i = 0; i < space_.dimension(); ++i)
    form_.starts.emplace_back(space_.names()[i], space_.start()[i]);
  for (const IniStage& stage : extras.stages) {
    for (const fs::path& file : {stage.chain, stage.best_values, stage.covariance}) require_writable(file);
    for (const fs::path& folder : {stage.best_block, stage.row_blocks}) require_writable(folder, true);
  }
}

void CosmosisOutput::on_start(bool resumed, std::uint64_t seed) {
  seed_ = seed;
  for (const IniStage& stage : extras_.stages)
    if (!stage.chain.empty() && fs::exists(stage.chain) &&
        !(resumed && is_own_cosmosis_chain(stage.chain, seed)))
      keep_backup(stage.chain, environment_.log);
}

void CosmosisOutput::write_chain(const IniStage& stage, SavedRun& run, bool complete) {
  form_.sampler = stage.sampler;
  form_.metadata.clear();
  for (const std::string& module : extras_.modules)
    form_.metadata.emplace_back(fmt::format("module_{}", form_.metadata.size()), module);
  form_.metadata.insert(form_.metadata.end(), stage.metadata.begin(), stage.metadata.end());
  form_.complete = complete;
  run.summary.seed = seed_;
  write_cosmosis_chain(run, stage.chain, form_);
}

void CosmosisOutput::on_checkpoint(std::size_t stage, const fs::path& folder) {
  const double began = clock_.seconds();
  if (extras_.stages.at(stage).chain.empty() || began < next_write_ || !fs::exists(folder / "chain_1.txt"))
    return;
  try {
    SavedRun run = read_run(folder);
    run.state = SavedRun::State::unfinished;
    if (!run.chains.empty()) write_chain(extras_.stages[stage], run, false);
  } catch (const InputError&) {
    return;  // too little is written to read yet
  }
  next_write_ = began + pause_per_second_of_writing * (clock_.seconds() - began);
}

void CosmosisOutput::on_stage_end(std::size_t index, const fs::path& folder, bool complete,
                                  Evaluator& evaluator) {
  const IniStage& stage = extras_.stages.at(index);
  SavedRun run = read_run(folder);
  // The folder still says that it is running, so a reader leaves its summary aside.
  run.summary = parse_summary(read_bytes(folder / "summary.json"), (folder / "summary.json").string());
  run.state = SavedRun::State::ended;
  if (run.chains.empty() && !(complete && run.summary.best)) return;
  if (!stage.chain.empty()) {
    write_chain(stage, run, complete);
    environment_.log.note("the chain for CosmoSIS's tools is " + stage.chain.string());
  }
  if (!complete) return;
  if (!stage.row_blocks.empty()) write_row_blocks(stage, run, evaluator);
  if (const auto found = run.summary.diagnostics.find("covariance"); !stage.covariance.empty() &&
                                                                     found != run.summary.diagnostics.end() &&
                                                                     found->second.view().type == ERGODE_REAL)
    write_file(stage.covariance, matrix_text(found->second.view(), space_.dimension()));
  if (!run.summary.best) return;
  std::vector<double> best;
  for (const auto& [name, value] : run.summary.best->parameters) best.push_back(value);
  if (!stage.best_values.empty()) write_file(stage.best_values, values_at(best));
  if (!stage.best_block.empty()) write_block(evaluator.inspect(best, seed_).second, stage.best_block);
}

void CosmosisOutput::write_row_blocks(const IniStage& stage, const SavedRun& run,
                                      Evaluator& evaluator) const {
  environment_.log.note("evaluating each row again, to save its data block");
  for (const SavedChain& chain : run.chains)
    for (std::size_t row = 0; row < chain.rows() && !environment_.cancellation.requested(); ++row)
      if (std::isfinite(chain.row(row)[SavedChain::logpost]))
        write_block(
            evaluator.inspect({chain.row(row) + SavedChain::point, space_.dimension()}, seed_ + row).second,
            fmt::format("{}_{}.tgz", stage.row_blocks.string(), row));
}

/// A values file that starts at `x`.
std::string CosmosisOutput::values_at(const std::vector<double>& x) const {
  std::vector<std::pair<std::string, std::string>> sections;
  const auto add = [&](const std::string& key, const std::string& value) {
    const std::string section = key.substr(0, key.find('.'));
    auto found = std::ranges::find(sections, section, &std::pair<std::string, std::string>::first);
    if (found == sections.end()) found = sections.insert(found, {section, ""});
    found->second += key.substr(section.size() + 1) + " = " + value + "\n";
  };
  for (std::size_t i = 0; i < x.size(); ++i)
    add(space_.names()[i], fmt::format("{} {} {}", space_.lower()[i], x[i], space_.upper()[i]));
  for (const FixedParameter& fixed : space_.fixed())
    if (is_number(fixed.value)) add(fixed.key, to_inline_toml(Setting::from_value(fixed.value.view())));
  std::string text;
  for (const auto& [section, lines] : sections) text += "[" + section + "]\n" + lines + "\n";
  return text;
}

}  // namespace ergode::core
