#include "run/chain_host.hpp"

#include <ergode/stages.h>

#include <algorithm>

#include "config/limits.hpp"
#include "support/hash.hpp"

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

std::string checked_name(const char* text, const std::vector<std::string>& taken) {
  std::string name = text ? text : "";
  if (name.empty() || name.find_first_of(" \t\n/#") != std::string::npos ||
      std::ranges::count(taken, name) > 0)
    throw std::invalid_argument("'" + name +
                                "' cannot name a statistic or a stream: it must be one new word");
  return name;
}

/// The host's side of ergode_sampler_setup.
struct SamplerSetup : ergode_sampler_setup {
  SamplerSetup(LibrarySetup& library_setup, SamplerPlugin& made, Choices& run_choices)
      : ergode_sampler_setup{sizeof(ergode_sampler_setup), &library_setup},
        shared(library_setup),
        plugin(made),
        choices(run_choices) {
    add_statistic = [](ergode_sampler_setup* host, const char* name) {
      return attempt(host, [&](ChainLayout& asked) {
        asked.statistics.push_back(checked_name(name, asked.statistics));
      });
    };
    set_walkers = [](ergode_sampler_setup* host, std::uint32_t count) {
      return attempt(host, [&](ChainLayout& asked) {
        if (count == 0 || count > limits::chains)
          throw std::invalid_argument("there may be 1 to " + std::to_string(limits::chains) + " walkers");
        if (!asked.side_streams.empty() || (count > 1 && !of(host).plugin.has(ERGODE_SAMPLER_MARKOV)))
          throw std::invalid_argument("only a Markov sampler has walkers, and they come before side streams");
        asked.walkers = count;
      });
    };
    add_side_stream = [](ergode_sampler_setup* host, const char* name) {
      auto& [statistics, walkers, sides] = of(host).layout;
      const auto add = [&](ChainLayout& asked) {
        asked.side_streams.push_back(checked_name(name, asked.side_streams));
      };
      return attempt(host, add) == ERGODE_OK ? static_cast<std::int32_t>(walkers + sides.size() - 1) : -1;
    };
    decide = [](ergode_sampler_setup* host, const char* option, const ergode_value* value) {
      return attempt(host, [&](ChainLayout&) {
        SamplerPlugin& deciding = of(host).plugin;
        if (deciding.options.is_set(option)) return;
        deciding.options.decide(option, *value);
        of(host).choices.options[deciding.settings.name].set(option, Setting::from_value(*value));
      });
    };
  }

  static SamplerSetup& of(ergode_sampler_setup* host) { return *static_cast<SamplerSetup*>(host); }
  static ergode_status attempt(ergode_sampler_setup* host, const std::function<void(ChainLayout&)>& body) {
    return of(host).shared.attempt<ergode_status>(ERGODE_FAILED, [&] {
      body(of(host).layout);
      return ERGODE_OK;
    });
  }

  LibrarySetup& shared;
  SamplerPlugin& plugin;
  Choices& choices;
  ChainLayout layout;
};

struct StateWriter : ergode_writer {
  StateWriter() : ergode_writer{sizeof(ergode_writer)} {
    write = [](ergode_writer* writer, const void* data, std::size_t count) {
      static_cast<StateWriter*>(writer)->bytes.append(static_cast<const char*>(data), count);
    };
  }
  std::string bytes;
};

}  // namespace

SpaceView::SpaceView(const ParameterSpace& space, const ModelDescription& model,
                     const std::optional<Survey>& survey)
    : ergode_space{sizeof(ergode_space), space.dimension(), model.point_size()},
      space_(space),
      survey_(survey.value_or(Survey{})) {
  for (const std::string& name : space.names()) names_.push_back(name.c_str());
  survey_.cost.resize(dimension);
  survey_.exact_gradient.resize(dimension);
  names = names_.data();
  lower = space.lower().data();
  upper = space.upper().data();
  scale = space.scale().data();
  start = space.start().data();
  periodic = space.periodic().data();
  log_prior = [](const ergode_space* view, const double* x, double* gradient) {
    return of(view).log_prior(x, gradient);
  };
  from_unit = [](const ergode_space* view, const double* u, double* x) { of(view).from_unit(u, x); };
  to_unit = [](const ergode_space* view, const double* x, double* u) { of(view).to_unit(x, u); };
  stochastic = std::ranges::any_of(model.modules, &ModelDescription::Module::stochastic) ? 1 : 0;
  exact_gradient = survey_.exact_gradient.data();
  seconds = survey_.seconds;
  cost = survey_.cost.data();
}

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
                     std::uint64_t stage, std::uint32_t index)
    : ergode_chain{sizeof(ergode_chain)}, account(stage, index), run_(run), plugin_(plugin), starts_(starts) {
  extension = [](ergode_chain* chain, const char* id) -> const void* {
    static constexpr ergode_stages earlier{sizeof(ergode_stages), 0}, last{sizeof(ergode_stages), 1};
    if (!id || std::string_view(id) != ERGODE_STAGES) return nullptr;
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

ChainHost::~ChainHost() {
  if (created_ && plugin_.library.sampler().destroy) plugin_.library.sampler().destroy(instance_);
}

ChainLayout ChainHost::create(const SpaceView& space, const double* start, const Handoff& handoff,
                              Choices& choices, Fingerprints& fingerprints) {
  const std::string& name = plugin_.settings.name;
  LibrarySetup shared(name, "sampler '" + name + "'", plugin_.options, fingerprints);
  SamplerSetup setup(shared, plugin_, choices);
  setup.space = &space;
  setup.chain = static_cast<std::uint32_t>(account.chain);
  setup.chain_count = static_cast<std::uint32_t>(run_.settings.chains);
  setup.seed = derive_seed({choices.seed, account.stage, account.chain});
  setup.start = start;
  setup.best = handoff.best.empty() ? nullptr : handoff.best.data();
  setup.covariance = handoff.covariance.empty() ? nullptr : handoff.covariance.data();
  shared.require_success(plugin_.library.sampler().create(&setup, &instance_));
  created_ = true;
  if (const auto unasked = plugin_.options.unasked(); !unasked.empty()) throw InputError(unasked.front());
  for (const Remark& said : shared.remarks()) remark(said);
  walkers_ = setup.layout.walkers;
  return setup.layout;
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
  const std::atomic<bool>& pause = run_.control.pause;
  do {
    if (!call(seat, [&](ergode_chain* host) { return step(instance_, host); })) return false;
    show(gauges.steps, ++steps);
  } while (due(last_step, wanted_draws) && !pause.load(std::memory_order_relaxed));
  if (wanted_draws > 0) show(gauges.draws, streams_[0]->draws());
  return true;
}

ChainState ChainHost::save(Seat& seat) {
  StateWriter writer;
  call(seat, [&](ergode_chain* host) { return plugin_.library.sampler().save(instance_, host, &writer); });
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
    return plugin_.library.sampler().restore(instance_, host, version, saved.sampler.data(),
                                             saved.sampler.size());
  });
}

}  // namespace ergode::core
