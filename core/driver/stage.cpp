#include "driver/stage.hpp"

#include <algorithm>
#include <cmath>

#include "driver/scheduler.hpp"

namespace ergode::core {
namespace {

// Unless the sampler says otherwise, rounds grow with the run, so that their cost stays small.
constexpr std::uint64_t shortest_round = 100, rounds_per_doubling = 16;

/// An earlier stage has only to reach the posterior and see its shape.
StopSettings stop_for(const RunSettings& settings, std::size_t stage) {
  StopSettings stop = settings.stop;
  if (stage + 1 < settings.samplers.size()) {
    stop.ess = std::min(stop.ess, 100.0);
    stop.rhat = std::max(stop.rhat, 1.1);
    stop.sd_error = INFINITY;
  }
  return stop;
}

/// A tight stop.sd_error asks for a higher one than stop.ess. It is 0 with stop.draws.
double wanted_ess(const StopSettings& stop) {
  return stop.draws ? 0 : std::max(stop.ess, stop.sd_error ? std::pow(*stop.sd_error, -2) : 0);
}

Columns columns_of(const ParameterSpace& space, const ModelDescription& model,
                   std::vector<std::string> statistics) {
  Columns columns{.statistics = std::move(statistics)};
  for (std::size_t i = 0; i < space.dimension(); ++i)
    columns.sampled.push_back(
        {space.names()[i], space.labels()[i], space.lower()[i], space.upper()[i], space.periodic()[i] != 0});
  for (const std::string& name : model.derived) columns.derived.push_back({name});
  return columns;
}

}  // namespace

Stage::Stage(const RunContext& run, RunState& state, SamplerSettings sampler, std::filesystem::path folder,
             std::vector<double> starts)
    : run_(run),
      state_(state),
      earlier_evaluations_(state.tally.evaluations),
      stop_(stop_for(run.settings, state.stage_index)),
      plugin_(std::move(sampler), run.model, state.choices),
      folder_(std::move(folder)),
      starts_(std::move(starts)),
      space_(run.posterior.space(), run.model, state.choices.survey),
      start_finder_(run.posterior, run.settings, state.handoff) {
  if (!is_shipped(plugin_.library.file())) add_fingerprint(state.fingerprints, plugin_.library.file());
  create_chains();
  course_.stop = stop_;
  set_phase(is_markov() && plugin_.library.sampler().plan, 0);
  run_.monitor.follow([this] { return progress(); });
}

Stage::~Stage() { run_.monitor.follow({}); }

void Stage::create_chains() {
  const std::size_t count = plugin_.has(ERGODE_SAMPLER_POPULATION) ? 1 : run_.settings.chains;
  const std::size_t point_size = run_.model.point_size();
  const bool started = !plugin_.has(ERGODE_SAMPLER_NO_START);
  if (started && starts_.size() < count * point_size)
    throw InputError("the checkpoint is for another sampler");
  std::vector<ChainLayout> layouts;
  for (std::uint32_t index = 0; index < count; ++index) {
    // On the thread that will step it, so that its memory shares no cache line with another thread's.
    run_.pool.run_on(index % run_.pool.size(), [&](Seat&) {
      chains_.push_back(
          std::make_unique<ChainHost>(run_, plugin_, start_finder_, state_.stage_index, index, state_.tally));
      layouts.push_back(create_sampler(index));
    });
    if (layouts.back().statistics != layouts.front().statistics)
      throw InputError("the chains of sampler '" + plugin_.settings.name + "' add different statistics");
  }
  open_streams(layouts);
}

const ChainLayout& Stage::create_sampler(std::uint32_t index) {
  const double* start =
      plugin_.has(ERGODE_SAMPLER_NO_START) ? nullptr : &starts_[index * run_.model.point_size()];
  return chains_[index]->create(
      {space_, state_.handoff, start, state_.stage_index, index, run_.settings.chains}, state_.choices,
      state_.fingerprints);
}

void Stage::open_streams(const std::vector<ChainLayout>& layouts) {
  store_.emplace(folder_, columns_of(run_.posterior.space(), run_.model, layouts[0].statistics),
                 DrawSettings{is_markov() ? DrawKind::markov : DrawKind::weighted, run_.settings.keep_warmup,
                              wanted_ess(stop_)});
  for (std::size_t index = 0; index < chains_.size(); ++index) {
    if (!is_markov() && chains_.size() > 1) break;  // such as an optimiser's starts, which make no draws
    for (std::uint32_t walker = 0; walker < layouts[index].walkers; ++walker, ++streams_)
      chains_[index]->add_stream(store_->add_chain());
    const std::string suffix = plugin_.has(ERGODE_SAMPLER_POPULATION) ? "" : "_" + std::to_string(index + 1);
    for (const std::string& name : layouts[index].side_streams)
      chains_[index]->add_stream(store_->add_side(name + suffix));
  }
}

std::vector<void*> Stage::instances() const {
  std::vector<void*> all;
  for (const auto& chain : chains_) all.push_back(chain->instance());
  return all;
}

std::uint64_t Stage::evaluations() const {
  std::uint64_t count = earlier_evaluations_;
  for (const auto& chain : chains_) count += chain->account.tally.evaluations;
  return count;
}

Tally Stage::tally() const {
  Tally sum = audit_ ? audit_->tally() : Tally{};
  for (const auto& chain : chains_) sum.add(chain->account.tally);
  return sum;
}

/// Steps in progress, and the audit, may overdraw the budget by a tenth.
std::uint64_t Stage::evaluations_left() const {
  if (!stop_.max_evaluations) return UINT64_MAX / 2;
  const std::uint64_t most = *stop_.max_evaluations + *stop_.max_evaluations / 10;
  return most - std::min(evaluations(), most);
}

Audit& Stage::audit() {
  if (audit_) return *audit_;
  Tally seen = state_.tally;
  seen.add(tally());
  return audit_.emplace(run_,
                        Audit::Subject{plugin_, *store_, stop_, state_.stage_index, state_.choices.seed,
                                       chains_[0]->is_emulated()},
                        std::move(seen), evaluations_left());
}

bool Stage::matches(const StageState& saved) const {
  return saved.chains.size() == chains_.size() && store_->matches(saved.draws);
}

void Stage::restore(const StageState& saved) {
  if (saved.state_version > plugin_.library.sampler().state_version)
    throw InputError("the checkpoint was written by a newer version of sampler '" + plugin_.settings.name +
                     "'");
  course_ = saved.course;
  for (std::size_t index = 0; index < chains_.size(); ++index) {
    chains_[index]->warming_up = course_.warming_up ? 1 : 0;
    run_.pool.run_on(index % run_.pool.size(), [&](Seat& seat) {
      chains_[index]->restore(seat, saved.chains[index], saved.state_version);
    });
  }
  store_->restore(saved.draws);
  const auto rule = [](const StopSettings& stop) {
    return std::tie(stop.ess, stop.rhat, stop.sd_error, stop.draws, stop.max_evaluations);
  };
  if (rule(course_.stop) != rule(stop_)) course_.in_leg = false;
  if (plugin_.has(ERGODE_SAMPLER_FOLLOWS_RULE) &&
      (wanted_ess(course_.stop) != wanted_ess(stop_) || course_.stop.draws != stop_.draws)) {
    for (const auto& chain : chains_) chain->reopen();
    course_.round_end = 0;
  }
  course_.stop = stop_;
  publish_course(unknown);
}

StageState Stage::save(bool durable) {
  StageState saved{starts_, plugin_.library.sampler().state_version, {}, course_, store_->snapshot()};
  for (const auto& chain : chains_) saved.chains.push_back(chain->save(run_.pool.seat(0)));
  if (durable) store_->sync_to_disk();
  return saved;
}

void Stage::salvage() noexcept {
  try {
    store_->flush();
  } catch (const std::exception&) {
    // The first error is the one to report.
  }
}

std::optional<Ending> Stage::outside_cause() const {
  if (run_.environment.cancellation.requested()) return Ending::cancelled;
  if (run_.control.out_of_time) return Ending::out_of_time;
  return std::nullopt;
}

Ending Stage::run(const std::function<void()>& checkpoint) {
  std::optional<Ending> ending;
  while (!ending) {
    if (!course_.in_leg && (ending = begin_leg())) break;
    const LegOutcome leg = run_leg(run_, chains_, course_.leg_end, wanted_draws());
    if ((cut_short_ = leg.interrupted)) {
      // No checkpoint can follow, and the other chains must not end wherever the clock paused them.
      while (run_.control.pause && !run_.control.abort && !outside_cause()) {
        run_.monitor.checkpoint_written(0);
        run_leg(run_, chains_, course_.leg_end, wanted_draws());
      }
      break;
    }
    course_.in_leg = std::ranges::any_of(
        chains_, [&](const auto& chain) { return chain->due(course_.leg_end, wanted_draws()); });
    if ((ending = outside_cause()) || !run_.control.pause) continue;
    checkpoint();
    run_.monitor.checkpoint_written(leg.idle_seconds);
  }
  if (cut_short_) return outside_cause().value_or(Ending::out_of_evaluations);
  checkpoint();
  return *ending;
}

std::optional<Ending> Stage::begin_leg() {
  if (may_revise_warmup() && !restart_stranded_chains()) discard_transient();
  std::uint64_t step = UINT64_MAX;
  for (const auto& chain : chains_)
    if (!chain->resting(wanted_draws())) step = std::min(step, chain->steps);
  if (step == UINT64_MAX) return chains_[0]->finished() ? Ending::finished : Ending::draws_made;
  if (const auto ending = judge(step)) return ending;
  if (!share_budget()) return Ending::out_of_evaluations;
  if (step >= course_.round_end) {
    if ((cut_short_ = !plan_round(step)) || !share_budget()) return Ending::out_of_evaluations;
  }
  const bool checking = is_markov() && !course_.warming_up;
  course_.leg_end = checking ? std::min(course_.round_end, course_.rule.next_check()) : course_.round_end;
  course_.in_leg = true;
  return std::nullopt;
}

std::optional<Ending> Stage::judge(std::uint64_t step) {
  if (!is_markov() || course_.warming_up || step < course_.rule.next_check()) return std::nullopt;
  auto finding = StopRule::Finding::go_on;
  try {
    finding =
        course_.rule.check(stop_, *store_, step, streams_, (evaluations() - earlier_evaluations_) / streams_,
                           [this] { return audit().truncation_bias(); });
  } catch (const Interrupted&) {
    cut_short_ = true;
    return Ending::out_of_evaluations;
  }
  publish_course(planned_share_);
  if (finding == StopRule::Finding::go_on) {
    // A checkpoint counts only the chains' calls.
    if (audit_) chains_[0]->account.tally.add(audit_->tally());
    audit_.reset();
    return std::nullopt;
  }
  if (finding == StopRule::Finding::heavy_tail) return Ending::heavy_tail;
  return finding == StopRule::Finding::met ? Ending::rule_met : Ending::stalled;
}

bool Stage::plan_round(std::uint64_t step) {
  ergode_plan plan{sizeof plan,
                   course_.warming_up ? 1U : 0U,
                   std::max(shortest_round, step / rounds_per_doubling),
                   unknown,
                   wanted_ess(stop_),
                   stop_.draws.value_or(0)};
  if (const auto decide = plugin_.library.sampler().plan) {
    ChainHost& first = *chains_[0];
    first.account.limit = first.account.tally.evaluations + evaluations_left();
    const std::vector<void*> all = instances();
    if (!first.call(run_.pool.seat(0),
                    [&](ergode_chain* host) { return decide(all.data(), all.size(), host, &plan); }))
      return false;
  }
  course_.round_end = step + std::clamp<std::uint64_t>(plan.round_steps, 1, UINT64_MAX / 4);
  if (const bool warming_up = is_markov() && plan.warming_up != 0; warming_up != course_.warming_up) {
    if (warming_up) discard_draws();
    set_phase(warming_up, step);
  }
  publish_course(plan.progress);
  return true;
}

void Stage::set_phase(bool warming_up, std::uint64_t step) {
  course_.warming_up = warming_up;
  course_.rule.begin(stop_, step, streams_);
  course_.discarded = 0;
  for (const auto& chain : chains_) {
    chain->warming_up = warming_up ? 1 : 0;
    chain->gauges.records = chain->gauges.moves = 0;
  }
  publish_course(unknown);
}

/// Each chain gets an equal share of what is left, whichever thread is faster. It may overdraw by enough to
/// end a step.
bool Stage::share_budget() {
  std::uint64_t share = UINT64_MAX / 2, most = share;
  if (const auto budget = stop_.max_evaluations) {
    const std::uint64_t used = evaluations();
    if (used >= *budget) return false;
    share = std::max<std::uint64_t>((*budget - used) / chains_.size(), 1);
    most = evaluations_left() / chains_.size();
    if (most < share) return false;
  }
  for (const auto& chain : chains_) {
    chain->quota = chain->account.tally.evaluations + share;
    chain->account.limit = chain->account.tally.evaluations + most;
  }
  return true;
}

void Stage::publish_course(double planned_share) {
  const std::lock_guard lock(shown_mutex_);
  shown_course_ = course_;
  planned_share_ = planned_share;
}

Progress Stage::progress() const {
  const std::lock_guard lock(shown_mutex_);
  const bool sampling = is_markov() && !shown_course_.warming_up;
  Progress now{plugin_.settings.name,
               sampling      ? "sampling"
               : is_markov() ? "warm-up"
                             : "running",
               earlier_evaluations_};
  std::uint64_t steps = 0, draws = 0;
  for (const auto& chain : chains_) {
    now.evaluations += chain->gauges.evaluations;
    steps += chain->gauges.steps;
    draws += chain->gauges.draws;
    now.records += is_markov() ? chain->gauges.records.load() : 0;
    now.moves += chain->gauges.moves;
  }
  now.share_done = planned_share_;
  now.detail = chains_[0]->approximation.progress();
  if (!sampling) return now;
  now.share_done = stop_.draws
                       ? static_cast<double>(draws) / static_cast<double>(*stop_.draws * chains_.size())
                       : shown_course_.rule.share_done(steps / chains_.size());
  if (const auto& history = shown_course_.rule.history(); !history.empty()) {
    now.ess = history.back().ess;
    now.rhat = history.back().rhat;
  }
  return now;
}

}  // namespace ergode::core
