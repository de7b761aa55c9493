#include "driver/chain_host.hpp"

#include <ergode/approximation.h>
#include <ergode/stages.h>

#include <algorithm>

namespace ergode::core {
namespace {

constexpr std::size_t most_remarks = 100;  // of one chain, in case a sampler warns at every step

/// For a counter with one writer, where a locked addition would cost more than the rest of a draw.
void show(std::atomic<std::uint64_t>& gauge, std::uint64_t value) {
  gauge.store(value, std::memory_order_relaxed);
}
void raise(std::atomic<std::uint64_t>& gauge, std::uint64_t by) {
  show(gauge, gauge.load(std::memory_order_relaxed) + by);
}

struct StateWriter : ergode_writer {
  StateWriter() : ergode_writer{sizeof(ergode_writer)} {
    write = [](ergode_writer* writer, const void* data, std::size_t count) {
      static_cast<StateWriter*>(writer)->bytes.append(static_cast<const char*>(data), count);
    };
  }
  std::string bytes;
};

}  // namespace

ergode_status ChainHost::attempt(auto&& body) noexcept {
  try {
    body(*this);
    show(gauges.evaluations, account.tally.evaluations);
    return ERGODE_OK;
  } catch (const Interrupted&) {
    troubled_ = true;
  } catch (...) {
    troubled_ = true;
    if (!fault_) fault_ = std::current_exception();
    run_.control.abort = true;
  }
  return ERGODE_INTERRUPTED;
}

ChainHost::ChainHost(const RunContext& run, SamplerPlugin& plugin, const StartFinder& starts,
                     std::uint64_t stage, std::uint32_t index, const Tally& before)
    : ergode_chain{sizeof(ergode_chain)},
      account(stage, index, before),
      run_(run),
      plugin_(plugin),
      starts_(starts) {
  account.learns_floors = !plugin.has(ERGODE_SAMPLER_NO_START);
  // Only Markov chains and independent draws can miss a mode that the run came near.
  const bool has_even_draws = plugin.has(ERGODE_SAMPLER_POSTERIOR) &&
                              (plugin.has(ERGODE_SAMPLER_MARKOV) || plugin.has(ERGODE_SAMPLER_FOLLOWS_RULE));
  account.keeps_far_points = has_even_draws || stage + 1 < run.settings.samplers.size();
  extension = [](ergode_chain* chain, const char* id) -> const void* {
    static constexpr ergode_stages earlier{sizeof(ergode_stages), 0}, last{sizeof(ergode_stages), 1};
    if (!id || std::string_view(id) != ERGODE_STAGES) return emulation_table(id ? id : "");
    return of(chain).account.stage + 1 == of(chain).run_.settings.samplers.size() ? &last : &earlier;
  };
  error = [](ergode_chain* chain, const char* message) { of(chain).message_ = message ? message : ""; };
  say = [](ergode_chain* chain, std::uint32_t level, const char* message) {
    of(chain).remark({level, of(chain).plugin_.settings.name + ": " + (message ? message : "")});
  };
  evaluate = [](ergode_chain* chain, double* points, std::size_t count) {
    return of(chain).attempt(
        [&](ChainHost& host) { host.run_.posterior.evaluate(*host.seat_, host.account, points, count); });
  };
  gradient = [](ergode_chain* chain, double* points, std::size_t count, const double* scale,
                double* gradients) {
    return of(chain).attempt([&](ChainHost& host) {
      host.run_.posterior.gradient(*host.seat_, host.account, points, count, scale, gradients);
    });
  };
  find_starts = [](ergode_chain* chain, double* points, std::size_t count) {
    return of(chain).attempt(
        [&](ChainHost& host) { host.starts_.find(*host.seat_, host.account, points, count); });
  };
  record = [](ergode_chain* chain, std::uint32_t stream, const double* point, double log_weight,
              const double* statistics) {
    of(chain).attempt([&](ChainHost& host) { host.add_draw(stream, point, log_weight, statistics); });
  };
}

const void* ChainHost::emulation_table(std::string_view id) {
  static constexpr ergode_pipeline_cut cut{
      sizeof cut,
      [](ergode_chain* chain, std::uint32_t slow_modules, double* points, std::size_t count,
         const ergode_crossing** crossings) {
        return of(chain).attempt([&](ChainHost& host) {
          host.cut_.evaluate(*host.seat_, host.account, slow_modules, points, count, crossings);
        });
      },
      [](ergode_chain* chain, std::uint32_t slow_modules, const ergode_crossing_value* values,
         std::size_t value_count, const double* numbers, double* points, std::size_t count,
         std::uint64_t* failures) {
        return of(chain).attempt([&](ChainHost& host) {
          *failures +=
              host.cut_.run_fast(*host.seat_, slow_modules, {values, value_count}, numbers, points, count);
        });
      }};
  static constexpr ergode_approximation approximation_table{
      sizeof approximation_table,
      [](ergode_chain* chain, const char* text) { of(chain).approximation.set_progress(text ? text : ""); },
      [](ergode_chain* chain, const char* text, const double* mean_errors, const double* sd_errors) {
        const std::size_t count = of(chain).run_.model.point_size() - 2;
        of(chain).approximation.set_emulated(text ? text : "", {mean_errors, count}, {sd_errors, count});
      }};
  if (id == ERGODE_PIPELINE_CUT) return &cut;
  return id == ERGODE_APPROXIMATION ? &approximation_table : nullptr;
}

const ChainLayout& ChainHost::create(const ChainOrigin& origin, Choices& choices,
                                     Fingerprints& fingerprints) {
  sampler_.emplace(plugin_, origin, run_.environment.dialect, choices, fingerprints);
  show(gauges.steps, steps = 0);
  remarks_.clear();
  for (const Remark& said : sampler_->remarks()) remark(said);
  walkers_ = sampler_->layout().walkers;
  return sampler_->layout();
}

void ChainHost::remark(Remark said) {
  const bool room = remarks_.size() < most_remarks * (said.level == ERGODE_DOUBT ? 2 : 1);
  if (!room || std::ranges::find(remarks_, said) != remarks_.end()) return;
  run_.monitor.tell(said);
  if (said.level != ERGODE_NOTE) remarks_.push_back(std::move(said));
}

void ChainHost::add_draw(std::uint32_t stream, const double* point, double log_weight,
                         const double* statistics) {
  if (stream >= streams_.size())
    throw RunError("sampler '" + plugin_.settings.name + "' recorded to a stream that it did not add");
  const bool moved = streams_[stream]->record(point, log_weight, statistics, warming_up != 0);
  if (stream >= walkers_) return;
  raise(gauges.records, 1);
  raise(gauges.moves, moved ? 1 : 0);
  if (run_.environment.sinks.draw && warming_up == 0) pass_on(stream, point, log_weight);
}

void ChainHost::pass_on(std::uint32_t walker, const double* point, double log_weight) const {
  const std::size_t values = run_.model.point_size() - 2;
  run_.environment.sinks.draw({.stage = account.stage,
                               .chain = account.chain * walkers_ + walker,
                               .values = {point, values},
                               .log_prior = point[values],
                               .log_likelihood = point[values + 1],
                               .log_weight = plugin_.has(ERGODE_SAMPLER_MARKOV) ? 0 : log_weight});
}

bool ChainHost::conclude(ergode_status status) {
  const bool interrupted = std::exchange(troubled_, false);
  if (fault_) std::rethrow_exception(std::exchange(fault_, nullptr));
  if (interrupted) return false;
  if (status == ERGODE_FINISHED) return finished_ = true;
  run_.control.abort = true;
  throw RunError("sampler '" + plugin_.settings.name +
                 "' failed: " + (message_.empty() ? "it did not say why" : message_));
}

bool ChainHost::advance(Seat& seat, std::uint64_t last_step, std::uint64_t wanted_draws) {
  const auto step = plugin_.library.sampler().step;
  const Cancellation& cancellation = run_.environment.cancellation;
  std::atomic<bool>& pause = run_.control.pause;
  do {
    if (!call(seat, [&](ergode_chain* host) { return step(instance(), host); })) return false;
    show(gauges.steps, ++steps);
    if (cancellation.requested()) pause = true;  // the monitor would notice only at its next look
  } while (due(last_step, wanted_draws) && !pause.load(std::memory_order_relaxed));
  if (wanted_draws > 0) show(gauges.draws, streams_[0]->draws());
  return true;
}

ChainState ChainHost::save(Seat& seat) {
  StateWriter writer;
  call(seat, [&](ergode_chain* host) { return plugin_.library.sampler().save(instance(), host, &writer); });
  return {account.tally, steps, finished_, quota, account.limit, remarks_, std::move(writer.bytes)};
}

void ChainHost::restore(Seat& seat, const ChainState& saved, std::uint32_t version) {
  account.tally = saved.tally;
  account.limit = saved.limit;
  steps = saved.steps;
  finished_ = saved.finished;
  quota = saved.quota;
  remarks_ = saved.remarks;
  show(gauges.evaluations, account.tally.evaluations);
  show(gauges.steps, steps);
  call(seat, [&](ergode_chain* host) {
    return plugin_.library.sampler().restore(instance(), host, version, saved.sampler.data(),
                                             saved.sampler.size());
  });
}

}  // namespace ergode::core
