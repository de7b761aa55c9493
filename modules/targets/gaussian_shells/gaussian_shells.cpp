// The Gaussian shells of Feroz, Hobson and Bridges (2009): two thin, curved and separate modes.
#include <ergode/module.hpp>
#include <numbers>

namespace {

class GaussianShells {
 public:
  static void describe(ergode::Description& about) {
    about.title("gaussian_shells", "Two spherical shells with a normal profile, in any dimension");
    about.thread_safe();
    about.text("keys", "The coordinates: scalars or vectors").list().required();
    about.real("radius", "Of each shell").at_least(0).fallback(2);
    about.real("width", "The standard deviation across a shell").above(0).fallback(0.1);
    about.real("offset", "The centres are at plus and minus this on the first coordinate").fallback(3.5);
  }

  explicit GaussianShells(ergode::Setup& setup)
      : loglike_(setup.likelihood()),
        radius_(setup.real("radius")),
        width_(setup.real("width")),
        offset_(setup.real("offset")),
        log_norm_(-0.5 * std::log(2 * std::numbers::pi * width_ * width_)) {
    for (const std::string& key : setup.texts("keys"))
      inputs_.push_back(setup.input_array(key, ERGODE_ANY_RANK));
    if (inputs_.empty()) throw ergode::OptionError("keys", "name at least one coordinate");
  }

  void run(auto& block) const {
    ergode::NumberOf<decltype(block)> first = 0, others = 0;
    std::size_t seen = 0;
    for (const ergode::InputArray input : inputs_) {
      for (const auto& x : block[input]) {
        if (seen++ == 0) {
          first = x;
        } else {
          others += x * x;
        }
      }
    }
    const auto shell = [&](double centre) {
      return -0.5 *
             ergode::square((ergode::sqrt(ergode::square(first - centre) + others) - radius_) / width_);
    };
    block[loglike_] = ergode::log_add_exp(shell(-offset_), shell(offset_)) + log_norm_;
  }

 private:
  std::vector<ergode::InputArray> inputs_;
  ergode::Output loglike_;
  double radius_, width_, offset_, log_norm_;
};

}  // namespace

ERGODE_MODULE(GaussianShells)
