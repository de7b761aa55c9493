#include "kernel_hmc.hpp"

struct KmcFinite : ergode::kmc::KernelHmcPlugin<KmcFinite> {
  static void describe(ergode::SamplerDescription& about) {
    about.title("kmc_finite",
                "Kernel HMC on random features: no gradients, and exact on a noisy likelihood estimate");
    about.integer("features", "Random Fourier features; default: by dimension").between(10, 5000);
    describe_options(about);
  }

  explicit KmcFinite(ergode::SamplerSetup& setup)
      : KernelHmcPlugin(setup, ergode::kmc::Features::finite,
                        setup.integer("features", std::min<std::int64_t>(50 + 25 * setup.dimension(), 500))) {
  }
};

ERGODE_SAMPLER(KmcFinite)
