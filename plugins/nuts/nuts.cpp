// The no-U-turn sampler of Hoffman and Gelman (2014), in Stan's multinomial form (Betancourt 2017), with
// nutpie's metric (Seyboldt, Carlson and Carpenter 2026). See docs/samplers/gradient.md.
#include <kit/hamiltonian/hamiltonian_kernel.hpp>
#include <kit/text.hpp>

using namespace ergode;

struct Nuts : kit::HamiltonianKernel {
  std::size_t max_depth;

  static void describe(SamplerDescription& about) {
    about.title("nuts", "Hamiltonian Monte Carlo that ends each trajectory at its U-turn");
    HamiltonianKernel::describe(about);
    about.integer("max_depth", "A trajectory has fewer than 2^max_depth steps").between(1, 20).fallback(10);
  }

  explicit Nuts(SamplerSetup& setup) : HamiltonianKernel(setup), max_depth(setup.integer("max_depth")) {
    add_statistics(setup, "tree_depth");
  }

  void step(Chain& chain) {
    gradient_chain.prepare(chain);
    const kit::Transition transition = no_u_turn(chain, max_depth);
    conclude(chain, transition, gradient_chain.step_size(), static_cast<double>(transition.depth));
  }

  static void plan(Chains<Nuts> all, Chain& chain, Plan& plan) {
    HamiltonianKernel::plan(kit::as_kernels(all), chain, plan);
  }

  static void report(Chains<Nuts> all, Chain& chain, Report& report) {
    HamiltonianKernel::report(kit::as_kernels(all), chain, report);
    std::uint64_t transitions = 0, depth_sum = 0, deepest = 0, cut_short = 0;
    for (const Nuts* one : all) {
      transitions += one->tally().transitions;
      depth_sum += one->tally().depth_sum;
      deepest = std::max(deepest, one->tally().deepest);
      cut_short += one->tally().cut_short;
    }
    if (transitions == 0) return;
    report.set("tree_depth.mean", static_cast<double>(depth_sum) / static_cast<double>(transitions));
    report.set("tree_depth.max", deepest);
    report.set("tree_depth.at_limit", cut_short);
    if (100 * cut_short > transitions) {
      chain.warn(kit::rounded(100.0 * static_cast<double>(cut_short) / static_cast<double>(transitions)) +
                 "% of the trajectories reached the tree depth limit of " +
                 std::to_string(all[0]->max_depth) +
                 ". That costs time, not accuracy. Raise max_depth, or reparameterise a curved degeneracy");
    }
  }
};

ERGODE_SAMPLER(Nuts)
