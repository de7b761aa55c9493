// KMC finite of Strathmann et al. (2015); see kernel_hmc.hpp.
#include "kernel_hmc.hpp"

struct KmcFinite : ergode::kmc::KernelHmcPlugin<KmcFinite> {
  // The default of `features` has a limit, as a fit costs their cube.
  static constexpr std::size_t features_base = 50, features_per_dimension = 25, max_default_features = 500;

  static void describe(ergode::SamplerDescription& about) {
    about.title("kmc_finite",
                "Kernel HMC on random features: no gradients, and exact on a noisy likelihood estimate");
    about.integer("features", "Random Fourier features; default: by dimension").between(10, 5000);
    describe_options(about);
  }

  explicit KmcFinite(ergode::SamplerSetup& setup)
      : KernelHmcPlugin(
            setup, ergode::kmc::Features::finite,
            setup.integer("features",
                          std::min<std::int64_t>(features_base + features_per_dimension * setup.dimension(),
                                                 max_default_features))) {}
};

ERGODE_SAMPLER(KmcFinite)
