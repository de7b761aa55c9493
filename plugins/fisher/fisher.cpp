// The covariance at the best point: the inverse of the observed information. See docs/samplers/gradient.md.
#include <kit/optimise/curvature.hpp>
#include <kit/text.hpp>
#include <numbers>

using namespace ergode;

struct Fisher {
  kit::Objective objective;
  double step_length;
  bool at_start;

  kit::LocalOptimiser optimiser;
  bool must_optimise;
  kit::Curvature curvature;

  static void describe(SamplerDescription& about) {
    about.title("fisher", "The covariance that the curvature at the best point implies");
    about.population();
    about.without_draws();
    about.uses_gradients();
    kit::describe_objective(about);
    about
        .text("at",
              "The peak, which it climbs to from an earlier stage's best point, or the parameters' start "
              "values")
        .one_of({"best", "start"})
        .fallback("best");
    about
        .real("step",
              "The length of the differences, in standard deviations; raise it if the likelihood is noisy")
        .above(0)
        .at_most(1)
        .fallback(0.05);
  }

  explicit Fisher(SamplerSetup& setup)
      : objective(kit::read_objective(setup)),
        step_length(setup.real("step")),
        at_start(setup.text("at") == "start"),
        optimiser(setup.space(), setup.best().value_or(setup.start()), {objective}),
        must_optimise(!at_start) {}

  void step(Chain& chain) {
    if (must_optimise) {
      must_optimise = !optimiser.advance(chain);
      if (!must_optimise && !optimiser.converged())
        chain.doubt("the search for the best point did not converge");
      return;
    }
    if (at_start) {
      Point start = chain.space().point();
      std::ranges::copy(chain.space().start(), start.x().begin());
      chain.evaluate(start);
      if (!start.finite()) throw std::runtime_error("the posterior is zero at the parameters' start values");
      optimiser = kit::LocalOptimiser(chain.space(), start, {objective});
    }
    curvature = measure_curvature(chain, optimiser.best(), objective, step_length);
    chain.finish();
  }

  void warn_of_limits(Chain& chain) const {
    if (!curvature.measured) {
      chain.doubt(
          "the posterior is zero right beside the point, so its curvature could not be measured. The "
          "covariance holds only each parameter's width with the others fixed");
    }
    if (curvature.rising > 0) {
      chain.doubt("the point is not a peak: the density curves upwards in " +
                  std::to_string(curvature.rising) +
                  " direction(s). Run `optimize` first, or raise `step` if the likelihood is noisy");
    }
    if (curvature.flat > 0)
      chain.warn(std::to_string(curvature.flat) +
                 " direction(s) are unconstrained, and were given the prior's width");
    std::string names;
    for (const std::size_t i : curvature.on_wall) kit::add_to_list(names, chain.space().name(i));
    if (!names.empty())
      chain.warn("the point lies on a bound of " + names +
                 ", so a normal is a poor picture of the posterior");
  }

  void report(Chain& chain, Report& report) const {
    report.best(optimiser.best());
    if (curvature.covariance.empty()) return;
    const std::size_t size = chain.space().dimension();
    std::vector<double> sd;
    for (std::size_t i = 0; i < size; ++i) sd.push_back(std::sqrt(curvature.covariance[i * size + i]));
    report.covariance(curvature.covariance);
    report.set("sd", sd);
    report.set("covariance", curvature.covariance);
    report.set("matrix", curvature.precision);
    if (objective == kit::Objective::posterior && !at_start) {
      const double log_volume =
          static_cast<double>(size) * std::log(2 * std::numbers::pi) + curvature.log_determinant;
      report.set("laplace_log_evidence", optimiser.value() + log_volume / 2);
    }
    warn_of_limits(chain);
  }

  void state(Archive& archive) {
    archive(optimiser, must_optimise, curvature.covariance, curvature.precision, curvature.log_determinant,
            curvature.on_wall);
    archive(curvature.flat, curvature.rising, curvature.measured);
  }
};

ERGODE_SAMPLER(Fisher)
