#include <kit/hamiltonian/langevin_kernel.hpp>

namespace ergode::kit {

GradientSettings LangevinKernel::usual_settings(const SamplerSetup& setup) {
  GradientSettings settings;
  settings.target_acceptance = optimal_langevin_acceptance;
  // The steps that give an independent draw grow as the cube root of the dimension.
  constexpr double steps_in_one_dimension = 3;
  settings.stride = static_cast<std::size_t>(
      std::ceil(steps_in_one_dimension * std::cbrt(static_cast<double>(setup.dimension()))));
  return settings;
}

void LangevinKernel::describe(SamplerDescription& about) {
  GradientSettings::describe(about, "0.574");
  about
      .text("bounds",
            "Move in coordinates without walls, or among the parameters and reject what falls outside")
      .one_of({"transform", "reject"})
      .fallback("transform");
}

GradientSettings LangevinKernel::read_settings(const SamplerSetup& setup) {
  GradientSettings settings = usual_settings(setup);
  settings.read(setup);
  settings.hide_walls = setup.text("bounds") == "transform";
  return settings;
}

LangevinKernel::LangevinKernel(SamplerSetup& setup, const GradientSettings& settings)
    : gradient_chain(setup, settings),
      proposal_(setup.space()),
      jump_(setup.dimension()),
      back_(setup.dimension()) {
  setup.add_statistic("acceptance");
  setup.add_statistic("step_size");
}

LangevinKernel::Move LangevinKernel::move(Chain& chain) {
  gradient_chain.prepare(chain);
  TrajectoryPoint& current = gradient_chain.current();
  const double step_size = gradient_chain.step_size(), width = propose_from(current, step_size, jump_);
  double log_ratio = 0;
  for (double& component : jump_) {
    const double noise = chain.random().normal();
    component += width * noise;
    log_ratio += 0.5 * noise * noise;
  }
  proposal_.position = current.position;
  gradient_chain.metric().advance(proposal_.position, 1, jump_);

  Decision decision;
  if (gradient_chain.evaluate(chain, proposal_)) {
    const double width_back = propose_from(proposal_, step_size, back_);
    for (std::size_t i = 0; i < back_.size(); ++i) back_[i] += jump_[i];
    log_ratio += proposal_.log_density - current.log_density -
                 0.5 * sum_of_squares(back_) / (width_back * width_back) +
                 static_cast<double>(back_.size()) * std::log(width / width_back);
    decision = accept(chain.random(), log_ratio);
  }
  if (decision.accepted) std::swap(current, proposal_);
  gradient_chain.conclude(chain, decision.probability);
  if (!chain.warming_up()) tally_.add(decision.accepted);
  chain.record(current.point, {decision.probability, step_size});
  return {decision.probability, sum_of_squares(jump_)};
}

}  // namespace ergode::kit
