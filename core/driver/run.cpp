// The order of a run's stages, and what is written between them.
#include "driver/run.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/toml.hpp"
#include "store/summary_json.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

/// A shorter run is quicker to repeat than to wait for the disk.
constexpr double worth_syncing = 2;

/// A misspelt sampler is reported before any module is looked for, or set up.
RunSettings settings_with_known_samplers(const Recipe& recipe) {
  RunSettings settings = read_run_settings(recipe.pipeline, recipe.file);
  for (const SamplerSettings& sampler : settings.samplers)
    if (sampler.name != automatic_sampler) find_library(sampler.library, LibraryKind::sampler);
  return settings;
}

}  // namespace

Run::Run(Recipe recipe, std::optional<Reuse> reuse, const Environment& environment)
    : environment_(environment),
      resuming_(reuse == Reuse::resume),
      recipe_(std::move(recipe)),
      settings_(settings_with_known_samplers(recipe_)),
      space_(recipe_.pipeline),
      folder_(reuse ? std::make_unique<OutputFolder>(settings_.output, *reuse, environment.is_export,
                                                     environment.log)
                    : nullptr),
      saved_(read_checkpoints()),
      early_(read_early_checkpoint()),
      data_files_(settings_, folder_.get(), !saved_.empty(), environment.log) {
  if (!folder_ && settings_.keep_warmup)
    settings_.warnings.emplace_back("run.keep_warmup has no effect on a run in memory");
  settings_.seed = state_.choices.seed = choose_seed();
  executor_ = make_executor(recipe_, settings_, environment.process, environment.log, environment.world);
  model_ = executor_.pool->seat(0).evaluator().description();
  data_files_.learn(model_);
  state_.pipeline = resolve_pipeline(recipe_.pipeline, settings_, space_, model_, state_.choices);
  rehearse_stages(settings_, space_, model_, environment.dialect,
                  saved_.empty() ? 1 : saved_.front().stage_index + 1);
  state_.fingerprints = model_.fingerprints;
  state_.usage.resize(model_.modules.size());
}

RunOutcome Run::go(RunObserver* observer) {
  observer_ = observer;
  const CancellableScope cancellable(environment_.process);
  posterior_.emplace(space_, model_, settings_, *executor_.pool, control_, environment_.log);
  monitor_.emplace(environment_, settings_, clock_, control_, posterior_->journal(),
                   *executor_.calls_abandoned);
  context_.emplace(
      RunContext{environment_, settings_, model_, *executor_.pool, control_, *posterior_, *monitor_});
  if (environment_.sinks.names) {
    std::vector<std::string> names = space_.names();
    names.insert(names.end(), model_.derived.begin(), model_.derived.end());
    environment_.sinks.names(names);
  }
  try {
    if (saved_.empty()) {
      open_early_journal();
    } else {
      resume();
    }
    for (const std::string& warning : settings_.warnings) remark({ERGODE_WARNING, warning});
    for (const Remark& said : model_.remarks) remark(said);
    RunOutcome outcome = run_stages();
    monitor_->close(outcome.cancelled ? "interrupted" : outcome.satisfied ? "finished" : "stopped");
    return outcome;
  } catch (...) {
    if (stage_ && folder_open_) stage_->salvage();
    remove_early_files();
    monitor_->close("failed");
    throw;
  }
}

RunOutcome Run::run_stages() {
  while (true) {
    control_.evaluating = true;
    if (Account account(state_.stage_index, Account::no_chain, state_.tally); !stage_) {
      try {
        begin_stage(account);
      } catch (const Interrupted&) {
        return end_before_stage(account.tally);
      } catch (const RunError&) {
        if (folder_ && !folder_open_) save_early_failures();
        throw;
      }
    }
    const Ending ending = stage_->run([this] { checkpoint(); });
    control_.evaluating = false;
    StageResults results = stage_->conclude(ending);
    const Summary summary = complete_summary(results, stage_->tally());
    const bool last = state_.stage_index + 1 == settings_.samplers.size();
    const bool goes_on = !last && (is_complete(ending) || ending == Ending::stalled);
    if (!last) write_summary(stage_->folder(), summary);
    if (!goes_on) write_summary(folder_path(), summary);
    if (observer_)
      observer_->on_stage_end(state_.stage_index, stage_->folder(), is_complete(ending),
                              executor_.pool->seat(0).evaluator());
    if (!goes_on) {
      if (summary.evaluations > 0 && summary.failures == summary.evaluations)
        throw RunError("every evaluation failed; see the warnings above");
      return {summary, stage_->folder(), ending == Ending::cancelled,
              summary.converged || ending == Ending::draws_made || results.effort_spent};
    }
    // The next stage stands or falls by its own draws.
    for (const Remark& said : results.remarks)
      if (said.level != ERGODE_NOTE)
        state_.remarks.push_back({ERGODE_WARNING, "in an earlier stage, " + said.text});
    state_.tally.add(stage_->tally());
    stage_.reset();
    state_.handoff = std::move(results.handoff);
    ++state_.stage_index;
    checkpoint();
  }
}

RunOutcome Run::end_before_stage(const Tally& spent) {
  control_.evaluating = false;
  const bool cancelled = environment_.cancellation.requested();
  StageResults results;
  results.summary.sampler = settings_.samplers[state_.stage_index].name;
  results.summary.stop_reason = cancelled              ? environment_.cancellation_reason()
                                : control_.out_of_time ? "the budget stop.max_seconds ran out"
                                                       : "the budget stop.max_evaluations ran out";
  results.remarks.push_back({ERGODE_DOUBT, "the run ended before the sampler took its first step"});
  const Summary summary = complete_summary(results, spent);
  if (cancelled && !folder_open_) {
    if (!is_there(Journal::early_file(folder_path()))) remove_early_files();
    return {summary, {}, cancelled};
  }
  if (!folder_open_) {
    open_folder(false);
    write_pipeline();
    checkpoint();
  }
  write_summary(folder_path(), summary);
  return {summary, folder_path(), cancelled};
}

void Run::save_early_failures() {
  const std::filesystem::path file = folder_->early_failures_path();
  try {
    if (posterior_->failure_log().save_as(file))
      environment_.log.note("the failure is saved in " + file.string());
  } catch (const RunError& fault) {
    environment_.log.warn(fault.what());  // the module's failure is the error to end with
  }
}

void Run::open_folder(bool resumed) {
  if (std::exchange(folder_open_, true) || !folder_) return;
  if (observer_) observer_->on_start(resumed, state_.choices.seed);
  folder_->prepare(resumed);
  data_files_.open();
  if (!resumed) posterior_->journal().open(folder_->path());
  remove_early_files();
  posterior_->failure_log().open(folder_->path());
  monitor_->open(folder_->path(), earlier_seconds_);
}

void Run::remark(const Remark& said) {
  monitor_->tell(said);
  if (said.level != ERGODE_NOTE && std::ranges::find(state_.remarks, said) == state_.remarks.end())
    state_.remarks.push_back(said);
}

void Run::write_summary(const std::filesystem::path& folder, const Summary& summary) const {
  if (folder_) replace_file(folder / "summary.json", summary_json(summary));
}

void Run::write_pipeline() {
  if (!folder_) return;
  state_.pipeline = resolve_pipeline(recipe_.pipeline, settings_, space_, model_, state_.choices);
  replace_file(folder_->resolved_pipeline_path(),
               fmt::format("{} Running it replays the run.\n\n{}", resolved_mark, to_toml(state_.pipeline)));
}

Profile Run::collect_usage() {
  Profile first;
  for (std::size_t index = 0; index < executor_.pool->size(); ++index) {
    Seat& seat = executor_.pool->seat(index);
    if (!seat.has_evaluator()) continue;
    Profile profile = seat.evaluator().take_profile();
    for (std::size_t module = 0; module < profile.modules.size(); ++module) {
      const Profile::Module& found = profile.modules[module];
      ModuleUsage& usage = state_.usage.at(module);
      usage.calls += found.calls;
      usage.rejections += found.rejections;
      usage.seconds += found.seconds;
      // A call that ended early shows less than the module uses.
      if (found.reads.size() > usage.reads.size()) usage.reads = found.reads;
      if (found.writes.size() > usage.writes.size()) usage.writes = found.writes;
    }
    review(profile);
    if (index == 0) first = std::move(profile);
  }
  for (const Remark& said : data_files_.review(!folder_open_)) remark(said);
  return first;
}

void Run::checkpoint() {
  const bool durable = seconds() > worth_syncing;
  collect_usage();
  if (!folder_) return;
  data_files_.save(state_.fingerprints);
  state_.seconds = seconds();
  state_.stage = stage_ ? std::optional(stage_->save(durable)) : std::nullopt;
  write_checkpoint(folder_->path(), encode_checkpoint(state_), durable);
  state_.stage.reset();
  posterior_->journal().rotate();
  if (observer_ && stage_) observer_->on_checkpoint(state_.stage_index, stage_->folder());
}

Summary Run::complete_summary(const StageResults& results, const Tally& of_stage) {
  collect_usage();
  Tally tally = state_.tally;
  tally.add(of_stage);
  Summary summary = results.summary;
  summary.stages = state_.choices.samplers;
  summary.seed = state_.choices.seed;
  if (const char* reason = state_.choices.reason.c_str(); *reason != '\0')
    summary.diagnostics["auto_chose"].assign({ERGODE_STRING, 0, 1, nullptr, &reason});
  summary.evaluations = tally.evaluations;
  summary.gradients = tally.gradients;
  summary.failures = tally.failure_count();
  summary.max_loglike = tally.max_loglike;
  summary.seconds = seconds();
  for (int module = 0; module < std::ssize(model_.modules); ++module) {
    const ModuleUsage& usage = state_.usage[module];
    const std::uint64_t failures = tally.failures.contains(module) ? tally.failures[module].count : 0;
    summary.modules.push_back({model_.modules[module].name, usage.seconds, usage.calls, failures,
                               usage.rejections, usage.reads, usage.writes});
  }

  std::vector<Remark> remarks = state_.remarks;
  remarks.insert(remarks.end(), results.remarks.begin(), results.remarks.end());
  for (const auto& [module, failures] : tally.failures) {
    const std::string_view message = failures.first_message;  // a traceback ends with its gist
    const std::size_t last_line = message.rfind('\n', message.find_last_not_of('\n')) + 1;
    remarks.push_back(
        {ERGODE_WARNING,
         fmt::format("{} failed in {} of {} evaluations, and those points are cut from the posterior{}. "
                     "The first: {}",
                     culprit(model_, module), with_commas(failures.count), with_commas(tally.evaluations),
                     folder_ ? fmt::format(" ({} lists some)", failure_file) : "",
                     printable(message.substr(last_line)))});
  }
  summary.converged = std::ranges::count(remarks, ERGODE_DOUBT, &Remark::level) == 0 && !tally.best.empty();
  if (tally.best.empty()) remarks.push_back({ERGODE_DOUBT, "no point of finite posterior was found"});
  for (const Remark& said : remarks) {
    monitor_->tell(said);
    if (std::ranges::find(summary.warnings, said.text) == summary.warnings.end())
      summary.warnings.push_back(said.text);
  }
  return summary;
}

}  // namespace ergode::core
