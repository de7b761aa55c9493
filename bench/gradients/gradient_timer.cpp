// A sampler that only times evaluations and gradients, as every other sampler gets them from the host.
#include <ctime>
#include <ergode/sampler.hpp>

struct GradientTimer {
  ergode::Point start, point;
  std::vector<double> gradient;
  double evaluation_seconds = HUGE_VAL, gradient_seconds = HUGE_VAL;
  double shift = 0;
  int rounds = 0;

  static void describe(ergode::SamplerDescription& about) {
    about.population();
    about.without_draws();
    about.uses_gradients();
  }

  explicit GradientTimer(ergode::SamplerSetup& setup)
      : start(setup.start()), point(start), gradient(setup.dimension()) {}

  /// Seconds a call. Every parameter changes each time, so no cache helps.
  double time(const auto& call) {
    const std::size_t calls = 50 + 20000 / gradient.size();
    const std::clock_t before = std::clock();
    for (std::size_t k = 0; k < calls; ++k) {
      shift += 1e-12;
      for (std::size_t i = 0; i < gradient.size(); ++i) point[i] = start[i] + shift;
      call();
    }
    return static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC / static_cast<double>(calls);
  }

  void step(ergode::Chain& chain) {
    evaluation_seconds = std::min(evaluation_seconds, time([&] { chain.evaluate(point); }));
    gradient_seconds = std::min(gradient_seconds, time([&] { chain.likelihood_gradient(point, gradient); }));
    if (++rounds == 20) chain.finish();
  }

  void report(ergode::Chain&, ergode::Report& report) const {
    report.set("evaluation_seconds", evaluation_seconds);
    report.set("gradient_seconds", gradient_seconds);
  }

  void state(ergode::Archive& archive) { archive(evaluation_seconds, gradient_seconds, shift, rounds); }
};

ERGODE_SAMPLER(GradientTimer)
