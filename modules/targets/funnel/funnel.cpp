// Neal's (2003) funnel: the first coordinate is the log-variance of the others.
#include "../coordinates.hpp"

namespace {

using namespace ergode;

class Funnel {
 public:
  static void describe(Description& about) {
    about.title("funnel", "Neal's funnel: v is normal, and the other coordinates have variance exp(v)");
    about.thread_safe();
    targets::Coordinates::describe(about);
    about.real("sd", "Of v, the first coordinate").above(0).fallback(3);
  }

  explicit Funnel(Setup& setup)
      : coordinates_(setup, "funnel", 2), loglike_(setup.likelihood()), sd_(setup.real("sd")) {}

  void run(auto& block) const {
    const auto all = coordinates_.read(block);
    const auto v = all[0];
    const auto others = all.subspan(1);
    block[loglike_] =
        -0.5 * (square(v / sd_) + static_cast<double>(others.size()) * v + sum_of_squares(others) * exp(-v));
  }

 private:
  targets::Coordinates coordinates_;
  Output loglike_;
  double sd_;
};

}  // namespace

ERGODE_MODULE(Funnel)
