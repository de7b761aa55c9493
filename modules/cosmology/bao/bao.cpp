// The likelihood of baryon acoustic oscillations: distances in units of the sound horizon.
#include "../redshifts.hpp"
#include "../units.hpp"
#include "measurements.hpp"

namespace cosmology {
namespace {

class Bao {
 public:
  static void describe(ergode::Description& about) {
    about.title("bao", "Baryon acoustic oscillations: distances over the sound horizon");
    about.thread_safe();
    about.path("data", "A table of z, value and quantity, perhaps with error and correlation").required();
    about.path("covariance", "A matrix with one row per measurement, in place of the table's errors");
    about.real("rs_fid", "The sound horizon in Mpc by which the survey scaled its values")
        .above(0)
        .fallback(1.0);
  }

  explicit Bao(ergode::Setup& setup)
      : data_(read_measurements(setup)),
        redshifts_(setup, data_.z),
        fiducial_horizon_(setup.real("rs_fid")),
        d_m_(setup.input_array("distances.d_m")),
        h_(setup.input_array("distances.h")),
        horizon_(declare_horizon(setup)),
        theory_(setup.output_array("data_vector." + setup.name() + "_theory", {data_.z.size()})),
        loglike_(setup.likelihood()) {}

  void run(auto& block) const {
    if (block[horizon_] <= 0) return block.reject("the sound horizon is not positive");
    const auto per_horizon = fiducial_horizon_ / block[horizon_];
    const auto d_m = redshifts_.read(block, d_m_), h = redshifts_.read(block, h_);
    const auto theory = block[theory_];
    for (std::size_t i = 0; i < theory.size(); ++i)
      theory[i] = predict(data_.quantities[i], data_.z[i], d_m[i], h[i], per_horizon);
    block[loglike_] = data_.likelihood.log_likelihood(theory);
  }

 private:
  static ergode::Input declare_horizon(ergode::Setup& setup) {
    if (!setup.find("distances.rs_zdrag").possible())
      throw std::runtime_error(
          "nothing before this module writes distances.rs_zdrag; the module background does, given the "
          "parameter cosmological_parameters.rdh");
    return setup.input("distances.rs_zdrag");
  }

  template <class Number>
  static Number predict(Quantity quantity, double z, Number d_m, Number h, Number per_horizon) {
    const auto d_v = [&] { return ergode::cbrt(z * d_m * d_m / h); };
    switch (quantity) {
      case Quantity::dv_over_rs:
        return d_v() * per_horizon;
      case Quantity::dm_over_rs:
        return d_m * per_horizon;
      case Quantity::dh_over_rs:
        return per_horizon / h;
      case Quantity::da_over_rs:
        return d_m * per_horizon / (1 + z);
      case Quantity::rs_over_dv:
        return 1 / (d_v() * per_horizon);
      case Quantity::h_times_rs:
        break;
    }
    return speed_of_light * h / per_horizon;
  }

  Measurements data_;
  Redshifts redshifts_;
  double fiducial_horizon_;
  ergode::InputArray d_m_, h_;
  ergode::Input horizon_;
  ergode::OutputArray theory_;
  ergode::Output loglike_;
};

}  // namespace
}  // namespace cosmology

ERGODE_MODULE(cosmology::Bao)
