# The kit's include paths and names of release 1, which samplers outside this tree still use. The build writes
# a header for each row, beside the installed kit.
#
#   ergode_forward(OLD NEW [WITH OLD...] [NAMES code])
#
# WITH lists the headers that OLD included and NEW does not. NAMES defines, in ergode::kit, the names that NEW has lost.

ergode_forward(adapters.hpp walk/adapters.hpp WITH gain.hpp proposal.hpp window.hpp
  NAMES [[using Feedback = AcceptanceFeedback;]])
ergode_forward(dual_averaging.hpp hamiltonian/dual_averaging.hpp)
ergode_forward(factor.hpp linalg/cholesky_factor.hpp
  NAMES [[using Factor = CholeskyFactor;]])
ergode_forward(fast_slow.hpp walk/fast_slow.hpp)
ergode_forward(gain.hpp walk/gain.hpp)
ergode_forward(gradient/curvature.hpp optimise/curvature.hpp WITH gradient/mode.hpp)
ergode_forward(gradient/explorer.hpp hamiltonian/gradient_chain.hpp WITH dual_averaging.hpp gradient/metric_fit.hpp leapfrog.hpp
  NAMES [[
using Explorer = GradientChain;
using Obstacles = FailedMoves;
using Site = TrajectoryPoint;
]])
ergode_forward(gradient/hamiltonian.hpp hamiltonian/hamiltonian_kernel.hpp WITH gradient/tuning.hpp trajectory.hpp
  NAMES [[
struct Hamiltonian : HamiltonianKernel {
  using HamiltonianKernel::HamiltonianKernel;
  Hamiltonian(const Hamiltonian& other) : HamiltonianKernel(other) {}

  static bool plan(Chains<Hamiltonian> all, Chain& chain, Plan& plan) {
    return HamiltonianKernel::plan(as_kernels(all), chain, plan);
  }
  static void report(Chains<Hamiltonian> all, Chain& chain, Report& report) {
    HamiltonianKernel::report(as_kernels(all), chain, report);
  }

  Explorer& explorer = gradient_chain;
};

template <class Sampler>
std::vector<Hamiltonian*> as_hamiltonians(Chains<Sampler> chains) {
  return {chains.begin(), chains.end()};
}
]])
ergode_forward(gradient/langevin.hpp hamiltonian/langevin_kernel.hpp WITH gradient/tuning.hpp
  NAMES [[
struct Langevin : LangevinKernel {
  using LangevinKernel::LangevinKernel;
  Langevin(const Langevin& other) : LangevinKernel(other) {}

  Explorer& explorer = gradient_chain;
};
]])
ergode_forward(gradient/metric_fit.hpp hamiltonian/metric_fit.hpp WITH metric.hpp
  NAMES [[using Deviations = CentredDraws;]])
ergode_forward(gradient/mode.hpp optimise/local_optimiser.hpp
  NAMES [[
struct Climb : LocalOptimiser {
  using LocalOptimiser::LocalOptimiser;
  double height() const { return value(); }
};

inline double height(PointView point, Objective objective) { return objective_value(point, objective); }
inline Point approach(Chain& chain, Point start, const Point& peak) {
  return approach_peak(chain, std::move(start), peak);
}
]])
ergode_forward(gradient/symmetric_eigen.hpp linalg/symmetric_eigen.hpp
  NAMES [[using Spectrum = Eigendecomposition;]])
ergode_forward(gradient/tuning.hpp hamiltonian/windowed_adaptation.hpp WITH gradient/explorer.hpp
  NAMES [[
using Explorers = GradientChains;
using Tuning = WindowedAdaptation;

template <class Sampler>
std::vector<Explorer*> explorers_of(Chains<Sampler> chains) {
  std::vector<Explorer*> explorers;
  for (Sampler* chain : chains) explorers.push_back(&chain->explorer);
  return explorers;
}
]])
ergode_forward(gradient/windows.hpp hamiltonian/window_draws.hpp WITH gradient/explorer.hpp
  NAMES [[
inline Deviations deviations_of(const Windows& windows, const Geometry& geometry, const Space& space,
                                bool walls_hidden) {
  return centred_draws_of(windows, geometry, space, walls_hidden);
}
]])
ergode_forward(leapfrog.hpp hamiltonian/leapfrog.hpp WITH metric.hpp
  NAMES [[using Phase = PhasePoint;]])
ergode_forward(log_sums.hpp weighted/log_sums.hpp)
ergode_forward(metric.hpp hamiltonian/metric.hpp)
ergode_forward(mixing.hpp walk/mixing.hpp WITH factor.hpp window.hpp)
ergode_forward(moments.hpp linalg/running_moments.hpp
  NAMES [[using Moments = RunningMoments;]])
ergode_forward(point_files.hpp weighted/point_files.hpp WITH <filesystem>
  NAMES [[
class PointTable : public ParameterTable {
 public:
  using ParameterTable::ParameterTable;
  PointTable(SamplerSetup& setup, const std::string& file)
      : ParameterTable(setup, saved_run(setup, file).files().front()) {}

  bool uses(std::size_t column) const { return std::ranges::count(columns(), std::optional(column)) > 0; }
};

inline std::vector<std::string> point_files(const SamplerSetup& setup) {
  std::vector<std::string> files;
  for (const std::string& path : point_paths(setup))
    for (const SavedFile& file : saved_run(setup, path).files()) files.push_back(file.table().file());
  return files;
}
]])
ergode_forward(proposal.hpp walk/proposal.hpp WITH factor.hpp)
ergode_forward(random_walk.hpp walk/random_walk.hpp WITH scale_search.hpp tuner.hpp)
ergode_forward(scale_search.hpp walk/scale_search.hpp WITH adapters.hpp)
ergode_forward(schedule.hpp walk/warmup_schedule.hpp WITH mixing.hpp
  NAMES [[using Schedule = WarmupSchedule;]])
ergode_forward(sweep.hpp weighted/sweep.hpp)
ergode_forward(trajectory.hpp hamiltonian/trajectory.hpp WITH leapfrog.hpp)
ergode_forward(tuner.hpp walk/proposal_tuner.hpp WITH adapters.hpp mixing.hpp walk_settings.hpp
  NAMES [[using Tuner = ProposalTuner;]])
ergode_forward(walk_settings.hpp walk/settings.hpp WITH proposal.hpp)
ergode_forward(warmup.hpp walk/warmup.hpp WITH random_walk.hpp schedule.hpp)
ergode_forward(window.hpp walk/sliding_window.hpp WITH moments.hpp
  NAMES [[using Window = SlidingWindow;]])
