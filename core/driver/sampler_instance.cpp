#include "driver/sampler_instance.hpp"

#include <algorithm>

#include "config/limits.hpp"
#include "driver/saved_run_host.hpp"
#include "statistics/weighted_points.hpp"
#include "support/hash.hpp"

namespace ergode::core {
namespace {

std::string checked_name(const char* text, const std::vector<std::string>& taken) {
  std::string name = text ? text : "";
  if (name.empty() || name.find_first_of(" \t\n/#.") != std::string::npos ||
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
        std::vector<std::string> taken{"weight", "minuslogpost", "logprior", "loglike"};
        taken.insert(taken.end(), asked.statistics.begin(), asked.statistics.end());
        asked.statistics.push_back(checked_name(name, taken));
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
      auto& [statistics, walkers, sides, emulated] = of(host).layout;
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

}  // namespace

SpaceView::SpaceView(const ParameterSpace& space, const ModelDescription& model,
                     const std::optional<Survey>& survey)
    : ergode_space{sizeof(ergode_space), space.dimension(), model.point_size()},
      modules(model, survey),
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

SamplerInstance::SamplerInstance(SamplerPlugin& plugin, const ChainOrigin& origin,
                                 const ChainDialect& dialect, Choices& choices, Fingerprints& fingerprints) {
  const std::string& name = plugin.settings.name;
  SetupWithSavedRuns shared(name, "sampler '" + name + "'", plugin.options, fingerprints, dialect);
  shared.module_list = &origin.space.modules;
  SamplerSetup setup(shared, plugin, choices);
  setup.space = &origin.space;
  setup.chain = static_cast<std::uint32_t>(origin.chain);
  setup.chain_count = static_cast<std::uint32_t>(origin.chain_count);
  setup.seed = derive_seed({choices.seed, origin.stage, origin.chain});
  setup.start = origin.start;
  setup.best = origin.handoff.best.empty() ? nullptr : origin.handoff.best.data();
  setup.covariance = origin.handoff.covariance.empty() ? nullptr : origin.handoff.covariance.data();
  void* made = nullptr;
  shared.require_success(plugin.library.sampler().create(&setup, &made));
  instance_.reset(made, [destroy = plugin.library.sampler().destroy](void* old) {
    if (destroy) destroy(old);
  });
  if (const auto unasked = plugin.options.unasked(); !unasked.empty()) throw InputError(unasked.front());
  layout_ = std::move(setup.layout);
  layout_.emulated = shared.emulated_draws;
  remarks_ = shared.remarks();
}

void rehearse_stages(const RunSettings& settings, const ParameterSpace& space, const ModelDescription& model,
                     const ChainDialect& dialect, std::size_t first) {
  const SpaceView view(space, model, std::nullopt);
  std::vector<double> start = space.start();
  start.resize(model.point_size());
  Handoff handed;
  for (std::size_t stage = first; stage < settings.samplers.size() && space.dimension() > 0; ++stage) {
    if (settings.samplers[stage].name == automatic_sampler) continue;
    // Options may rely on the covariance of an earlier stage.
    if (const std::size_t d = space.dimension();
        stage > 0 && d <= most_covariance_dimensions && handed.covariance.empty()) {
      handed.covariance.resize(d * d);
      for (std::size_t i = 0; i < d; ++i) handed.covariance[i * d + i] = space.scale()[i] * space.scale()[i];
    }
    Choices choices;
    Fingerprints fingerprints;
    SamplerPlugin plugin(settings.samplers[stage], model, choices);
    const double* point = plugin.has(ERGODE_SAMPLER_NO_START) ? nullptr : start.data();
    const SamplerInstance trial(plugin, {view, handed, point, stage, 0, settings.chains}, dialect, choices,
                                fingerprints);
  }
}

}  // namespace ergode::core
