// How a stage begins: starting points, the survey, the choice of sampler and the check of derivatives.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "driver/run.hpp"
#include "support/names.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

/// The first call of a module is often far slower than the rest, so the survey takes the fastest of a few.
constexpr std::size_t survey_points = 3;

/// Of any one module with derivatives.
std::uint64_t most_varying_inputs(const ModelDescription& model, const std::vector<ModuleUsage>& usage,
                                  const ParameterSpace& space) {
  const auto varies = [&](const std::string& key) {
    return std::ranges::count(space.fixed(), key, &FixedParameter::key) == 0;
  };
  std::ptrdiff_t most = 0;
  for (std::size_t index = 0; index < usage.size(); ++index)
    if (model.modules[index].differentiable)
      most = std::max(most, std::ranges::count_if(usage[index].reads, varies));
  return static_cast<std::uint64_t>(most);
}

/// The parameters whose squares would overflow or underflow. Samplers that learn a covariance need those.
std::string extreme_scales(const ParameterSpace& space) {
  constexpr double widest = 1e150;
  std::vector<std::string> names;
  for (std::size_t i = 0; i < space.dimension(); ++i)
    if (space.scale()[i] > widest || space.scale()[i] < 1 / widest) names.push_back(space.names()[i]);
  return join(names);
}

/// A file may keep tables for other samplers, but a flag is meant for this run. With `auto`, that can be
/// checked only now.
std::vector<std::string> idle_overrides(const Setting& pipeline, const std::vector<std::string>& running) {
  std::vector<std::string> warnings;
  if (const Setting* tables = pipeline.find("samplers"))
    for (const Setting& table : tables->children())
      if (table.is_table() && std::ranges::count(running, table.key()) == 0)
        for (const Setting& option : table.children())
          if (option.where().file.starts_with("--set"))
            warnings.push_back(fmt::format("samplers.{}.{} has no effect, as this run uses {}", table.key(),
                                           option.key(), join(running)));
  return warnings;
}

}  // namespace

std::vector<double> Run::find_starts(Account& account, std::size_t count) {
  const std::size_t size = model_.point_size();
  const std::size_t alone =
      state_.choices.survey && state_.stage_index > 0 ? 1 : survey_points;  // on one worker
  std::vector<double> starts(std::max(count, alone) * size);
  const StartFinder finder(*posterior_, settings_, state_.handoff);
  Seat& seat = executor_.pool->seat(0);
  const bool replayed = posterior_->journal().replaying();
  for (std::size_t chain = 0; chain < alone; ++chain)
    finder.find(seat, account, &starts[chain * size], 1, chain);
  if (!state_.choices.survey) take_survey(starts, replayed);
  if (count > alone) finder.find(seat, account, &starts[alone * size], count - alone, alone);
  return starts;
}

void Run::take_survey(const std::vector<double>& start, bool replayed) {
  Profile profile = collect_usage();
  const auto never_succeeded = [](const Profile::Module& module) { return std::isinf(module.fastest); };
  if (survey_of(profile).seconds == 0 ||
      (replayed && std::ranges::any_of(profile.modules, never_succeeded))) {
    // The journal supplied the starts, so this worker has yet to run the whole pipeline.
    std::vector<double> point(start.begin(),
                              start.begin() + static_cast<std::ptrdiff_t>(model_.point_size()));
    executor_.pool->seat(0).evaluator().evaluate({point.data()});
    profile = collect_usage();
  }
  state_.choices.survey = survey_of(profile);
}

void Run::review(const Profile& profile) {
  data_files_.learn(profile);
  if (!profile.use || std::exchange(use_reviewed_, true)) return;
  for (const std::string& warning : survey_warnings(model_, *profile.use, settings_.lenient))
    remark({ERGODE_WARNING, warning});
}

void Run::check_derivatives(std::span<const double> start, Account& account) {
  if (std::ranges::count(state_.choices.survey->exact_gradient, 1) == 0 ||
      std::ranges::none_of(model_.modules, &ModelDescription::Module::differentiable))
    return;
  // It cannot stop half-way, so it begins only if the budget covers it.
  if (account.tally.evaluations + derivative_check_cost(most_varying_inputs(model_, state_.usage, space_)) >
      account.limit)
    throw Interrupted{};
  std::vector<std::string> faults;
  std::map<std::string, std::uint64_t> checked;  // inputs, by module
  std::uint64_t most_checked = 0;
  for (const DerivativeCheck& check : executor_.pool->seat(0).evaluator().check_derivatives(start)) {
    most_checked = std::max(most_checked, ++checked[check.module]);
    if (!check.agrees) faults.push_back(describe(check));
  }
  account.tally.evaluations += derivative_check_cost(most_checked);
  if (!faults.empty())
    throw InputError("this sampler needs derivatives, and at " + point_text(space_, start.data()) +
                     " they are wrong:\n  " + join(faults, "\n  ") +
                     "\nMend the module, or use a sampler without gradients, such as metropolis.");
}

void Run::make_stage(std::vector<double> starts) {
  const std::size_t index = state_.stage_index;
  SamplerSettings sampler = stage_sampler(recipe_.pipeline, settings_, state_.choices, index);
  const bool is_last = index + 1 == settings_.samplers.size();
  auto folder = folder_ && !is_last ? folder_->stage_path(index, sampler.name) : folder_path();
  stage_.emplace(*context_, state_, std::move(sampler), std::move(folder), std::move(starts));
}

void Run::begin_stage(Account& account) {
  const SamplerSettings& asked = settings_.samplers[state_.stage_index];
  Choices& choices = state_.choices;
  const bool automatic = asked.name == automatic_sampler;
  std::optional<SamplerPlugin> plugin;
  if (!automatic) plugin.emplace(asked, model_, choices);

  if (const auto most = settings_.stop.max_evaluations)
    account.limit = *most - std::min(*most, state_.tally.evaluations);
  std::vector<double> starts;
  if (automatic || !plugin->has(ERGODE_SAMPLER_NO_START)) {
    if (space_.dimension() == 0)
      throw InputError(asked.where, "no parameter is sampled, so there is nothing for sampler '" +
                                        asked.name + "' to do; `ergode check` evaluates a fixed pipeline");
    starts =
        find_starts(account, !automatic && plugin->has(ERGODE_SAMPLER_POPULATION) ? 1 : settings_.chains);
  }
  choices.samplers.resize(state_.stage_index + 1);  // a resumed run may have come this far before
  choices.samplers.back() = asked.name;
  if (automatic) {
    const auto [name, reason] = choose_sampler(model_, *choices.survey);
    environment_.log.note("auto chose " + name + ": " + reason);
    choices.samplers.back() = name;
    choices.reason = name + ": " + reason;
    plugin.emplace(stage_sampler(recipe_.pipeline, settings_, choices, state_.stage_index), model_, choices);
  }
  if (state_.stage_index + 1 == settings_.samplers.size() &&
      std::ranges::count(settings_.samplers, automatic_sampler, &SamplerSettings::name) > 0)
    for (std::string& text : idle_overrides(recipe_.pipeline, choices.samplers))
      remark({ERGODE_WARNING, std::move(text)});
  if (const std::string names = extreme_scales(space_); !names.empty() && !starts.empty())
    remark({ERGODE_WARNING, "the prior's width is beyond 1e+150 or 1e-150 for " + names +
                                ". A posterior of such a width has a variance that no double can hold, and " +
                                choices.samplers.back() +
                                " then fails: sample in other units, or use nested"});
  if (plugin->has(ERGODE_SAMPLER_GRADIENTS) && !starts.empty())
    check_derivatives({starts.data(), space_.dimension()}, account);
  state_.tally.add(account.tally);
  make_stage(std::move(starts));

  environment_.log.note(fmt::format("running {} on {} with {}, seed {}", choices.samplers.back(),
                                    count_of(space_.dimension(), "parameter"), executor_.description,
                                    choices.seed));
  open_folder(false);
  if (folder_) clear_draws(stage_->folder());
  write_pipeline();
  checkpoint();
}

}  // namespace ergode::core
