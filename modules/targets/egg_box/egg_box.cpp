// The egg-box of Feroz, Hobson and Bridges (2009): a lattice of equal, narrow peaks.
#include <ergode/module.hpp>

#include "../coordinates.hpp"

namespace {

using ergode::targets::Coordinates;

class EggBox {
 public:
  static void describe(ergode::Description& about) {
    about.title("egg_box", "Many equal peaks: ln L = (2 + cos(x1/2) cos(x2/2) ...)^power");
    about.thread_safe();
    Coordinates::describe(about);
    about.real("power", "Sharpens the peaks").above(0).fallback(5);
  }

  explicit EggBox(ergode::Setup& setup)
      : coordinates_(setup, "the egg-box", 1), loglike_(setup.likelihood()), power_(setup.real("power")) {}

  void run(auto& block) const {
    ergode::NumberOf<decltype(block)> product = 1;
    for (const auto& x : coordinates_.read(block)) product *= ergode::cos(x / 2);
    block[loglike_] = ergode::pow(2 + product, power_);
  }

 private:
  Coordinates coordinates_;
  ergode::Output loglike_;
  double power_;
};

}  // namespace

ERGODE_MODULE(EggBox)
