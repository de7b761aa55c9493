// The twisted normal of Haario, Saksman and Tamminen (1999). With s the first coordinate's width,
// x1 / s, x2 + twist (x1^2 - s^2) and any further coordinates are independent unit normals.
#include "../coordinates.hpp"

namespace {

using namespace ergode;

class Banana {
 public:
  static void describe(Description& about) {
    about.title("banana", "A normal bent along a parabola, with a peak of ln L = 0 and all means 0");
    about.thread_safe();
    targets::Coordinates::describe(about);
    about.real("sd", "Of the first coordinate").above(0).fallback(10);
    about.real("twist", "The parabola's coefficient").fallback(0.03);
  }

  explicit Banana(Setup& setup)
      : coordinates_(setup, "banana", 2),
        loglike_(setup.likelihood()),
        sd_(setup.real("sd")),
        twist_(setup.real("twist")) {}

  void run(auto& block) const {
    const auto x = coordinates_.read(block);
    auto squares = square(x[0] / sd_) + square(x[1] + twist_ * (x[0] * x[0] - sd_ * sd_));
    for (const auto& other : x.subspan(2)) squares += other * other;
    block[loglike_] = -0.5 * squares;
  }

 private:
  targets::Coordinates coordinates_;
  Output loglike_;
  double sd_, twist_;
};

}  // namespace

ERGODE_MODULE(Banana)
