// `check`: validates a pipeline, evaluates it once, and shows what its modules do. It writes no file.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iostream>

#include "api/pipeline_loader.hpp"
#include "block/block.hpp"
#include "cli/console.hpp"
#include "cli/pipeline_flags.hpp"
#include "cosmosis/chain_reader.hpp"
#include "cosmosis/test_stage.hpp"
#include "driver/sampler_instance.hpp"
#include "support/names.hpp"
#include "support/wording.hpp"
#include "workers/executor.hpp"

namespace ergode::core {
namespace {

std::string some_of(std::vector<std::string> keys) {
  constexpr std::size_t most = 40;
  if (keys.size() <= most) return keys.empty() ? "nothing" : join(keys);
  const std::size_t more = keys.size() - most;
  keys.resize(most);
  return fmt::format("{} and {} more", join(keys), more);
}

/// The defaults as "x.a = 1", then the optional inputs whose default the module keeps to itself.
void show_defaults(const std::map<std::string, Value>& defaults) {
  std::vector<std::string> taken, lacking;
  for (const auto& [key, value] : defaults) {
    if (value.absent()) {
      lacking.push_back(key);
    } else {
      const ergode_value& view = value.view();
      const std::string text = value_text(value);
      taken.push_back(key + " = " +
                      (view.type == ERGODE_COMPLEX || view.rank > 0 ? describe_type(view.type, view.rank)
                       : view.type == ERGODE_STRING                 ? '"' + printable(text) + '"'
                                                                    : text));
    }
  }
  if (!taken.empty()) std::cout << "    defaults " << some_of(taken) << '\n';
  if (!lacking.empty()) std::cout << "    does without " << some_of(lacking) << '\n';
}

class Check {
 public:
  Check(const Recipe& recipe, const ProcessControl& process, bool replaying)
      : settings_(read_run_settings(recipe.pipeline, recipe.file)), space_(recipe.pipeline) {
    settings_.workers = 1;
    // The failure that is replayed may be a crash.
    if (replaying || settings_.parallel == Parallel::mpi) settings_.parallel = Parallel::processes;
    executor_ = make_executor(recipe, settings_, process, console::log);
    model_ = evaluator().description();
    resolve_pipeline(recipe.pipeline, settings_, space_, model_, {});
    rehearse_stages(settings_, space_, model_, cosmosis_dialect, 0);
    for (const std::string& warning : settings_.warnings) console::warn(warning);
    for (const Remark& said : model_.remarks) show(said, console::log);
  }

  const ParameterSpace& space() const { return space_; }

  /// At the start, or where a run would start if that is refused.
  int at_start() {
    std::vector<double> point = space_.start();
    if (show_evaluation(point, 0) == ERGODE_OK) return show_findings(point);
    Control control;
    settings_.on_failure = OnFailure::reject;
    Posterior posterior(space_, model_, settings_, *executor_.pool, control, console::log);
    Account account(0, 0);
    const Handoff none;
    point.resize(model_.point_size());
    StartFinder(posterior, settings_, none).find(executor_.pool->seat(0), account, point.data(), 1);
    point.resize(space_.dimension());
    std::cout << "\nA run would look further, and find a point such as this.\n";
    evaluator().take_profile();
    show_evaluation(point, 0);
    return show_findings(point);
  }

  int replay(const std::vector<LoggedFailure>& failures) {
    bool failed = false;
    for (const LoggedFailure& failure : failures) {
      if (const auto refusal = space_.refusal(failure.x.data())) throw InputError(*refusal);
      failed = show_evaluation(failure.x, failure.seed) == ERGODE_FAILED || failed;
      std::cout << '\n';
    }
    return failed ? exit_failed : exit_done;
  }

 private:
  Evaluator& evaluator() { return executor_.pool->seat(0).evaluator(); }

  ergode_status show_evaluation(const std::vector<double>& x, std::uint64_t seed) {
    const auto [verdict, block] = evaluator().inspect(x, seed);
    std::cout << "At " << point_text(space_, x.data()) << ":\n";
    if (verdict.status != ERGODE_OK) {
      std::cout << fmt::format("  {} {}: {}\n", culprit(model_, verdict.module),
                               verdict.status == ERGODE_FAILED ? "failed" : "rejected the point",
                               verdict.message);
      return verdict.status;
    }
    double loglike = 0;
    for (const auto& [key, value] : block) {
      const auto counted = [&, &key = key](const Named& name) {
        return key == "likelihoods." + name.name + "_like";
      };
      const auto derived = [&, &key = key](const DerivedSettings& wanted) { return wanted.key == key; };
      const ergode_value& view = value.view();
      if (is_likelihood(key) &&
          (!settings_.likelihoods || std::ranges::any_of(*settings_.likelihoods, counted))) {
        const double term =
            view.type == ERGODE_REAL ? *static_cast<double*>(view.data) : Setting::from_value(view).as_real();
        std::cout << fmt::format("  {} = {:.10g}\n", key, term);
        loglike += term;
      } else if (std::ranges::any_of(settings_.derived, derived)) {
        std::cout << fmt::format("  {} = {}\n", key, value_text(value));
      }
    }
    const double logprior = space_.log_prior(x.data());
    std::cout << fmt::format("  loglike = {:.10g}\n  logprior = {:.10g}\n  logpost = {:.10g}\n", loglike,
                             logprior, loglike + logprior);
    return ERGODE_OK;
  }

  int show_findings(const std::vector<double>& x) {
    const Profile profile = evaluator().take_profile();
    std::cout << "\nModules, with the time of a first call\n";
    for (std::size_t index = 0; index < profile.modules.size(); ++index) {
      const auto& about = model_.modules[index];
      const Profile::Module& used = profile.modules[index];
      std::cout << fmt::format(
          "  {}: {}, {}, {}{}\n    reads  {}\n    writes {}\n", about.name, duration_text(used.fastest),
          about.thread_safe ? "thread-safe" : "not thread-safe",
          about.differentiable ? "with derivatives" : "no derivatives",
          about.stochastic ? ", stochastic" : "", some_of(used.reads), some_of(used.writes));
      show_defaults(used.defaults);
    }
    if (profile.use) show_use(*profile.use);
    if (space_.dimension() == 0) return exit_done;

    std::vector<std::string> exact, inexact;
    for (std::size_t i = 0; i < profile.exact_gradient.size(); ++i)
      (profile.exact_gradient[i] ? exact : inexact).push_back(space_.names()[i]);
    std::cout << "\nGradients\n  exact: " << some_of(exact)
              << "\n  by finite differences: " << some_of(inexact) << '\n';
    const bool right = exact.empty() || show_derivatives(x);
    const auto [name, reason] = choose_sampler(model_, survey_of(profile));
    std::cout << "\nauto would choose " << name << ": " << reason << '\n';
    if (!right) throw InputError("a module's derivatives disagree with finite differences; " + first_fault_);
    return exit_done;
  }

  void show_use(const ParameterUse& use) const {
    std::vector<std::string> unread;
    for (const ParameterUse::Unread& parameter : use.unread) unread.push_back(parameter.key);
    if (!unread.empty()) std::cout << "\nParameters that no module read\n  " << some_of(unread) << '\n';
    for (const std::string& warning : survey_warnings(model_, use, settings_.lenient)) console::warn(warning);
  }

  bool show_derivatives(const std::vector<double>& x) {
    const std::vector<DerivativeCheck> checks = evaluator().check_derivatives(x);
    const auto agreeing = std::ranges::count_if(checks, &DerivativeCheck::agrees);
    std::cout << fmt::format("  {} of {} derivatives agree with finite differences\n", agreeing,
                             checks.size());
    for (const DerivativeCheck& check : checks) {
      if (check.agrees) continue;
      std::cout << "  " << describe(check) << '\n';
      if (first_fault_.empty()) first_fault_ = describe(check);
    }
    return first_fault_.empty();
  }

  RunSettings settings_;
  ParameterSpace space_;
  Executor executor_;
  ModelDescription model_;
  std::string first_fault_;
};

int check_pipeline(const Arguments& arguments) {
  const auto replayed = arguments.value("replay");
  const RunOptions options = options_from(arguments);
  LoadedPipeline loaded = load_with_options(arguments.operands[0], options, console::log);
  if (loaded.ini) std::ranges::for_each(loaded.ini->warnings, console::warn);
  take_test_stage(loaded.recipe.pipeline);
  Check check(loaded.recipe, options.process, replayed.has_value());
  return replayed ? check.replay(read_failures(*replayed, check.space())) : check.at_start();
}

const Command check_command{{
    .name = "check",
    .operands = "PIPELINE",
    .purpose = "validate a pipeline, evaluate it once, and show its data flow, timings and gradients",
    .flags = with_pipeline_flags(
        {{"replay", Flag::one_value, "DIR", "evaluate the points in a run's failures.txt"}}),
    .run = check_pipeline,
}};

}  // namespace
}  // namespace ergode::core
