// The egg-box of Feroz, Hobson and Bridges (2009): a lattice of equal, narrow peaks.
#include <ergode/module.hpp>

namespace {

class EggBox {
 public:
  static void describe(ergode::Description& about) {
    about.title("egg_box", "Many equal peaks: ln L = (2 + cos(x1/2) cos(x2/2) ...)^power");
    about.thread_safe();
    about.text("keys", "The coordinates: scalars or vectors").list().required();
    about.real("power", "Sharpens the peaks").above(0).fallback(5);
  }

  explicit EggBox(ergode::Setup& setup) : loglike_(setup.likelihood()), power_(setup.real("power")) {
    for (const std::string& key : setup.texts("keys"))
      inputs_.push_back(setup.input_array(key, ERGODE_ANY_RANK));
    if (inputs_.empty()) throw ergode::OptionError("keys", "name at least one coordinate");
  }

  void run(auto& block) const {
    ergode::NumberOf<decltype(block)> product = 1;
    for (const ergode::InputArray input : inputs_)
      for (const auto& x : block[input]) product *= ergode::cos(x / 2);
    block[loglike_] = ergode::pow(2 + product, power_);
  }

 private:
  std::vector<ergode::InputArray> inputs_;
  ergode::Output loglike_;
  double power_;
};

}  // namespace

ERGODE_MODULE(EggBox)
