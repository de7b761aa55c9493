// The best point, from several starts, by Johnson's NLopt: L-BFGS, BOBYQA (Powell 2009), Subplex (Rowan 1990)
// or Nelder-Mead. Each chain takes its share of the starts. See docs/samplers/gradient.md.
#include <kit/optimise/local_optimiser.hpp>
#include <kit/text.hpp>

using namespace ergode;

struct Optimize {
  using Method = kit::LocalOptimiser::Method;

  /// The draws from the prior that are tried for a finite start.
  static constexpr int max_prior_draws = 20;
  /// Two searches agree within this much log-density, or within so many times the tolerance.
  static constexpr double agreement = 0.05, agreement_tolerances = 10;

  kit::LocalOptimiser::Settings settings;
  std::size_t starts, chain_count;
  bool starts_from_prior;
  Point first_start;

  std::size_t next_start;
  std::vector<kit::LocalOptimiser> searches;
  bool searching = false;

  static void describe(SamplerDescription& about) {
    about.title("optimize", "Finds the best point, for itself or for the next stage");
    about.without_draws();
    about.uses_gradients();
    kit::describe_objective(about);
    about
        .text("method", "NLopt's algorithm; only lbfgs uses gradients. auto chooses, and checks with another")
        .one_of({"auto", "lbfgs", "bobyqa", "subplex", "nelder_mead"})
        .fallback("auto");
    about.integer("starts", "Separate searches, of which the best counts").between(1, 1e6).fallback(4);
    about
        .text("other_starts",
              "Where all searches but the first begin: anywhere in the prior, or as run.start says")
        .one_of({"prior", "start"})
        .fallback("prior");
    about.real("tolerance", "A search ends when starting it again gains less log-density than this")
        .above(0)
        .fallback(kit::LocalOptimiser::Settings().tolerance);
  }

  explicit Optimize(SamplerSetup& setup)
      : settings{kit::read_objective(setup), method_called(setup.text("method")), setup.real("tolerance")},
        starts(setup.integer("starts")),
        chain_count(setup.chain_count()),
        starts_from_prior(setup.text("other_starts") == "prior"),
        first_start(setup.best().value_or(setup.start())),
        next_start(setup.chain()) {}

  static Method method_called(const std::string& name) {
    if (name == "lbfgs") return Method::lbfgs;
    if (name == "bobyqa") return Method::bobyqa;
    if (name == "subplex") return Method::subplex;
    return name == "nelder_mead" ? Method::nelder_mead : Method::automatic;
  }

  Point other_start(Chain& chain) const {
    Batch point = chain.space().batch(1);
    std::vector<double> unit(chain.space().dimension());
    for (int attempt = 0; starts_from_prior && attempt < max_prior_draws; ++attempt) {
      for (double& u : unit) u = chain.random().uniform();
      chain.space().from_unit(unit, point[0].x());
      chain.evaluate(point);
      if (point[0].finite()) return point[0];
    }
    chain.find_starts(point);
    return point[0];
  }

  void step(Chain& chain) {
    if (!searching) {
      if (next_start >= starts) return chain.finish();
      searches.emplace_back(chain.space(), next_start == 0 ? first_start : other_start(chain), settings);
      next_start += chain_count;
      searching = true;
    }
    searching = !searches.back().advance(chain);
  }

  static void plan(Chains<Optimize> all, Chain&, Plan& plan) {
    std::size_t done = 0;
    for (const Optimize* one : all) done += one->searches.size() - one->searching;
    plan.set_round_steps(1);
    plan.set_progress(static_cast<double>(done) / static_cast<double>(all[0]->starts));
  }

  static void report(Chains<Optimize> all, Chain& chain, Report& report) {
    const kit::LocalOptimiser* best = nullptr;
    std::vector<double> maxima;
    for (const Optimize* one : all) {
      for (const kit::LocalOptimiser& search : one->searches) {
        maxima.push_back(search.value());
        if (!best || search.value() > best->value()) best = &search;
      }
    }
    if (!best) return;
    std::ranges::sort(maxima, std::greater());
    const double close = std::max(agreement, agreement_tolerances * all[0]->settings.tolerance);
    const auto agreeing =
        std::ranges::count_if(maxima, [&](double value) { return value > maxima[0] - close; });
    report.best(best->best());
    report.set("maxima", maxima);
    report.set("starts_at_best", agreeing);
    if (!report.complete()) return;
    if (!best->converged())
      chain.doubt("the optimiser was still gaining when it gave up. Is the likelihood noisy, or unbounded?");
    if (agreeing == 1 && maxima.size() > 1) {
      chain.warn("only one of " + std::to_string(maxima.size()) +
                 " starts reached the best point; the next ended " + kit::rounded(maxima[0] - maxima[1]) +
                 " lower. There may be a higher peak: raise `starts`");
    }
  }

  void state(Archive& archive) { archive(next_start, searches, searching); }
};

ERGODE_SAMPLER(Optimize)
