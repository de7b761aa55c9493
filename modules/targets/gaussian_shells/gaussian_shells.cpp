// The Gaussian shells of Feroz, Hobson and Bridges (2009): two thin, curved and separate modes.
#include <ergode/module.hpp>
#include <numbers>

#include "../coordinates.hpp"

namespace {

using ergode::targets::Coordinates;

class GaussianShells {
 public:
  static void describe(ergode::Description& about) {
    about.title("gaussian_shells", "Two spherical shells with a normal profile, in any dimension");
    about.thread_safe();
    Coordinates::describe(about);
    about.real("radius", "Of each shell").at_least(0).fallback(2);
    about.real("width", "The standard deviation across a shell").above(0).fallback(0.1);
    about.real("offset", "The centres are at plus and minus this on the first coordinate").fallback(3.5);
  }

  explicit GaussianShells(ergode::Setup& setup)
      : coordinates_(setup, "a shell", 1),
        loglike_(setup.likelihood()),
        radius_(setup.real("radius")),
        width_(setup.real("width")),
        offset_(setup.real("offset")),
        log_norm_(-0.5 * std::log(2 * std::numbers::pi * width_ * width_)) {}

  void run(auto& block) const {
    const auto x = coordinates_.read(block);
    ergode::NumberOf<decltype(block)> others = 0;
    for (const auto& each : x.subspan(1)) others += each * each;
    const auto shell = [&](double centre) {
      return -0.5 * ergode::square((ergode::sqrt(ergode::square(x[0] - centre) + others) - radius_) / width_);
    };
    block[loglike_] = ergode::log_add_exp(shell(-offset_), shell(offset_)) + log_norm_;
  }

 private:
  Coordinates coordinates_;
  ergode::Output loglike_;
  double radius_, width_, offset_, log_norm_;
};

}  // namespace

ERGODE_MODULE(GaussianShells)
