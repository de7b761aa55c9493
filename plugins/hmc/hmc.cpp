// Hamiltonian Monte Carlo (Duane, Kennedy, Pendleton and Roweth 1987; Ziegler 2019) with trajectories of a
// jittered length, and nutpie's metric (Seyboldt, Carlson and Carpenter 2026). See docs/samplers/gradient.md.
#include <kit/hamiltonian/hamiltonian_kernel.hpp>

using namespace ergode;

struct Hmc : kit::HamiltonianKernel {
  // A no-U-turn trajectory spans a half to a whole oscillation, and about a third of one decorrelates best.
  static constexpr double share_of_u_turn = 0.55;
  static constexpr std::size_t warmup_depth = 10;
  static constexpr double max_mean_steps = 1 << warmup_depth;

  double given_steps, jitter;
  double duration = 2;  // a trajectory's mean, when no steps are given
  double u_turn_time = 0, u_turns = 0;

  static void describe(SamplerDescription& about) {
    about.title("hmc", "Hamiltonian Monte Carlo with trajectories of a tuned, jittered length");
    HamiltonianKernel::describe(about);
    about.integer("steps", "Leapfrog steps in a trajectory of mean length; default: from U-turns in warm-up")
        .between(1, 1e6);
    about.real("jitter", "Each trajectory's length varies by up to this share").between(0, 1).fallback(0.5);
  }

  explicit Hmc(SamplerSetup& setup)
      : HamiltonianKernel(setup),
        given_steps(setup.has("steps") ? static_cast<double>(setup.integer("steps")) : 0),
        jitter(setup.real("jitter")) {
    add_statistics(setup, "duration");
  }

  void step(Chain& chain) {
    gradient_chain.prepare(chain);
    const double longest_step = gradient_chain.step_size();
    if (chain.warming_up() && given_steps == 0) {
      const kit::Transition transition = no_u_turn(chain, warmup_depth);
      const double time = longest_step * static_cast<double>(transition.steps);
      u_turn_time += time;
      u_turns += 1;
      return conclude(chain, transition, longest_step, time);
    }
    // Shortening the steps to fit a continuous length rules out resonance, even with one or two of them.
    const double mean_steps =
        given_steps > 0 ? given_steps : std::min(duration / longest_step, max_mean_steps);
    const double length = mean_steps * chain.random().uniform(1 - jitter, 1 + jitter);
    const double steps = std::ceil(length), step_size = longest_step * (length / steps);
    conclude(chain, fixed_length(chain, step_size, static_cast<std::size_t>(steps)), step_size,
             length * longest_step);
  }

  static void plan(Chains<Hmc> all, Chain& chain, Plan& plan) {
    if (!HamiltonianKernel::plan(kit::as_kernels(all), chain, plan)) return;
    double time = 0, count = 0;
    for (Hmc* one : all) {
      time += std::exchange(one->u_turn_time, 0);
      count += std::exchange(one->u_turns, 0);
    }
    for (Hmc* one : all)
      if (count > 0) one->duration = share_of_u_turn * time / count;
  }

  static void report(Chains<Hmc> all, Chain& chain, Report& report) {
    HamiltonianKernel::report(kit::as_kernels(all), chain, report);
  }

  void state(Archive& archive) {
    HamiltonianKernel::state(archive);
    archive(duration, u_turn_time, u_turns);
  }
};

ERGODE_SAMPLER(Hmc)
