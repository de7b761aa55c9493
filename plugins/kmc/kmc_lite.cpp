// KMC lite of Strathmann et al. (2015); see kernel_hmc.hpp.
#include "kernel_hmc.hpp"

struct KmcLite : ergode::kmc::KernelHmcPlugin<KmcLite> {
  // The default of `points` has a limit, as a fit costs their cube.
  static constexpr std::size_t points_base = 120, points_per_dimension = 30, max_default_points = 600;

  static void describe(ergode::SamplerDescription& about) {
    about.title("kmc_lite",
                "Kernel HMC on past draws: no gradients, and exact on a noisy likelihood estimate");
    about.integer("points", "Past draws that carry a kernel; default: by dimension").between(10, 5000);
    describe_options(about);
  }

  explicit KmcLite(ergode::SamplerSetup& setup)
      : KernelHmcPlugin(setup, ergode::kmc::Features::lite,
                        setup.integer("points", std::min<std::int64_t>(
                                                    points_base + points_per_dimension * setup.dimension(),
                                                    max_default_points))) {}
};

ERGODE_SAMPLER(KmcLite)
