// Likelihoods of x.a and x.b that are hard on a gradient sampler.
#include <ergode/module.hpp>

struct Awkward {
  ergode::Input a, b;
  ergode::Output loglike;
  std::string shape;

  static void describe(ergode::Description& about) {
    about.thread_safe();
    about.text("shape", "Which")
        .one_of({"flat", "angle", "hole", "bad_gradient", "ridge", "two_peaks"})
        .required();
  }

  explicit Awkward(ergode::Setup& setup)
      : a(setup.input("x.a")),
        b(setup.input("x.b")),
        loglike(setup.likelihood()),
        shape(setup.text("shape")) {}

  void run(auto& block) const {
    using ergode::square;
    const auto x = block[a], y = block[b];
    auto& result = block[loglike];
    result = -0.5 * (x * x + y * y);
    if (shape == "flat") result = 0;
    if (shape == "angle") result = 2 * cos(x);
    if (shape == "hole" && x < 0) return block.reject();
    if (shape == "bad_gradient" && x > 2) result = ergode::with_derivative(ergode::value_of(result), x, NAN);
    if (shape == "ridge") result = -0.5 * (square(x / 1e-3) + square((y - 1e6 * x) / 0.1));
    if (shape == "two_peaks") result = ergode::log_add_exp(-8 * square(x + 4), 3 - square(x - 3)) - y * y;
  }
};

ERGODE_MODULE(Awkward)
