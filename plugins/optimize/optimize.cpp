// The best point, from several starts. Each chain takes its share of them. See docs/samplers/gradient.md.
#include <kit/optimise/local_optimiser.hpp>
#include <kit/text.hpp>

using namespace ergode;

struct Optimize {
  using Method = kit::Climb::Method;

  kit::Climb::Settings settings;
  std::size_t starts, chain_count;
  bool starts_from_prior;
  Point first_start;

  std::size_t next_start;
  std::vector<kit::Climb> climbs;
  bool climbing = false;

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
        .fallback(kit::Climb::Settings().tolerance);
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
    for (int attempt = 0; starts_from_prior && attempt < 20; ++attempt) {
      for (double& u : unit) u = chain.random().uniform();
      chain.space().from_unit(unit, point[0].x());
      chain.evaluate(point);
      if (point[0].finite()) return point[0];
    }
    chain.find_starts(point);
    return point[0];
  }

  void step(Chain& chain) {
    if (!climbing) {
      if (next_start >= starts) return chain.finish();
      climbs.emplace_back(chain.space(), next_start == 0 ? first_start : other_start(chain), settings);
      next_start += chain_count;
      climbing = true;
    }
    climbing = !climbs.back().advance(chain);
  }

  static void plan(Chains<Optimize> all, Chain&, Plan& plan) {
    std::size_t done = 0;
    for (const Optimize* one : all) done += one->climbs.size() - one->climbing;
    plan.set_round_steps(1);
    plan.set_progress(static_cast<double>(done) / static_cast<double>(all[0]->starts));
  }

  static void report(Chains<Optimize> all, Chain& chain, Report& report) {
    const kit::Climb* best = nullptr;
    std::vector<double> heights;
    for (const Optimize* one : all) {
      for (const kit::Climb& climb : one->climbs) {
        heights.push_back(climb.height());
        if (!best || climb.height() > best->height()) best = &climb;
      }
    }
    if (!best) return;
    std::ranges::sort(heights, std::greater());
    const double close = std::max(0.05, 10 * all[0]->settings.tolerance);
    const auto agreeing =
        std::ranges::count_if(heights, [&](double value) { return value > heights[0] - close; });
    report.best(best->best());
    report.set("maxima", heights);
    report.set("starts_at_best", agreeing);
    if (!report.complete()) return;
    if (!best->converged())
      chain.doubt("the optimiser was still gaining when it gave up. Is the likelihood noisy, or unbounded?");
    if (agreeing == 1 && heights.size() > 1) {
      chain.warn("only one of " + std::to_string(heights.size()) +
                 " starts reached the best point; the next ended " + kit::rounded(heights[0] - heights[1]) +
                 " lower. There may be a higher peak: raise `starts`");
    }
  }

  void state(Archive& archive) { archive(next_start, climbs, climbing); }
};

ERGODE_SAMPLER(Optimize)
