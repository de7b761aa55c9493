// The likelihood of the standardised magnitudes of type Ia supernovae.
#include "../redshifts.hpp"
#include "../units.hpp"
#include "catalogue.hpp"

namespace cosmology {
namespace {

class Supernovae {
 public:
  static void describe(ergode::Description& about) {
    about.title("supernovae", "Type Ia supernova magnitudes, with their offset sampled or marginalised");
    about.thread_safe();
    about.path("data", "A table of redshifts and magnitudes, such as a survey's lcparam file").required();
    about.path("covariance", "A matrix with one row per row of the table");
    about.boolean("add_errors",
                  "Add the table's errors to the covariance; by default, as the survey intends");
    about.text("offset", "By default sampled if there is a supernova_params.m, which is the offset")
        .one_of({"sampled", "marginalised", "marginalized"});
    about.real("zmin", "Use only supernovae above this redshift");
    about.real("zmax", "Use only supernovae up to this redshift");
  }

  explicit Supernovae(ergode::Setup& setup)
      : data_(read_catalogue(setup)),
        redshifts_(setup, data_.z),
        d_a_(setup.input_array("distances.d_a")),
        theory_(setup.output_array("data_vector." + setup.name() + "_theory", {data_.z.size()})),
        loglike_(setup.likelihood()) {
    const std::string key = "supernova_params.m";
    if (setup.has("offset") ? setup.text("offset") == "sampled" : setup.find(key).certain()) {
      offset_ = setup.input(key);
    } else {
      data_.likelihood.marginalise_offset();
    }
  }

  void run(auto& block) const {
    const ergode::NumberOf<decltype(block)> offset = offset_ ? block[offset_] : 0;
    const auto d_a = redshifts_.read(block, d_a_), theory = block[theory_];
    for (std::size_t i = 0; i < theory.size(); ++i) {
      if (d_a[i] <= 0) return block.reject("a supernova lies past the antipode of a closed universe");
      theory[i] = distance_modulus((1 + data_.z[i]) * (1 + data_.heliocentric_z[i]) * d_a[i]) + offset;
    }
    block[loglike_] = data_.likelihood.log_likelihood(theory);
  }

 private:
  Catalogue data_;
  Redshifts redshifts_;
  ergode::InputArray d_a_;
  ergode::Input offset_;
  ergode::OutputArray theory_;
  ergode::Output loglike_;
};

}  // namespace
}  // namespace cosmology

ERGODE_MODULE(cosmology::Supernovae)
