#include "kernel_hmc.hpp"

struct KmcLite : ergode::kmc::KernelHmcPlugin<KmcLite> {
  static void describe(ergode::SamplerDescription& about) {
    about.title("kmc_lite",
                "Kernel HMC on past draws: no gradients, and exact on a noisy likelihood estimate");
    about.integer("points", "Past draws that carry a kernel; default: by dimension").between(10, 5000);
    describe_options(about);
  }

  explicit KmcLite(ergode::SamplerSetup& setup)
      : KernelHmcPlugin(setup, ergode::kmc::Features::lite,
                        setup.integer("points", std::min<std::int64_t>(120 + 30 * setup.dimension(), 600))) {}
};

ERGODE_SAMPLER(KmcLite)
