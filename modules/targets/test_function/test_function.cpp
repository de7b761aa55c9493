// The optimisation test functions f of West and Wallin's RSAP paper, each with a minimum of 0, as the
// likelihood ln L = -(f + noise)^2 / (2 delta^2).
#include <ergode/random.hpp>
#include <numbers>

#include "../coordinates.hpp"

namespace {

using namespace ergode;
using std::numbers::e, std::numbers::pi;

auto gaussian_well(const auto& x) { return 1 - exp(-0.5 * square(x / 0.3)); }

/// Two flat-bottomed wells at -0.333 and 0.333. The paper's form has a minimum of 0.5, which is taken off.
auto bimodal(const auto& x) {
  const auto well = [&](double centre) { return exp(-0.5 * square(square(square((x - centre) / 0.15)))); };
  return 0.5 * (1 - well(0.333) - well(-0.333));
}

/// The paper's one-dimensional form has ripples of 4, and its M-dimensional one of 1.
template <class Number>
Number ackley(std::span<Number> x, double ripples) {
  Number squares = 0, cosines = 0;
  for (const Number& value : x) {
    squares += value * value;
    cosines += cos(2 * pi * value);
  }
  const auto size = static_cast<double>(x.size());
  // The tip of the cone has no slope; 0 serves better there than NaN.
  const Number radius = value_of(squares) > 0 ? sqrt(squares / size) : Number(0);
  return 20 * (1 - exp(-0.2 * radius)) + ripples * (e - exp(cosines / size));
}

template <class Number>
Number rosenbrock(std::span<Number> x) {
  Number sum = 0;
  for (std::size_t i = 0; i + 1 < x.size(); ++i)
    sum += 100 * square(x[i + 1] - x[i] * x[i]) + square(1 - x[i]);
  return sum;
}

class TestFunction {
 public:
  static void describe(Description& about) {
    about.title("test_function", "The RSAP paper's functions f, as ln L = -(f + noise)^2 / (2 delta^2)");
    about.thread_safe();
    about.text("function", "The first three take one coordinate; f is written to NAME.f")
        .one_of({"gaussian_well", "bimodal", "ackley_1d", "ackley", "rosenbrock"})
        .required();
    targets::Coordinates::describe(about);
    about.real("delta", "A fixed delta").above(0);
    about.text("delta_key", "Where to read a sampled delta, which adds the term -ln delta");
    about.real("noise", "The standard deviation of normal noise on f").at_least(0).fallback(0);
  }

  explicit TestFunction(Setup& setup)
      : function_(function_called(setup.text("function"))),
        coordinates_(setup, setup.text("function"), function_ == Function::rosenbrock ? 2 : 1,
                     function_ == Function::rosenbrock || function_ == Function::ackley ? 0 : 1),
        loglike_(setup.likelihood()),
        f_(setup.output(setup.name() + ".f")),
        delta_(setup.real("delta", 0)),
        noise_(setup.real("noise")) {
    if (setup.has("delta") == setup.has("delta_key"))
      throw OptionError("delta", "set one of the options delta and delta_key");
    if (setup.has("delta_key")) sampled_delta_ = setup.input(setup.text("delta_key"));
    if (noise_ > 0) setup.stochastic();
  }

  void run(auto& block) const {
    const auto f = evaluate(coordinates_.read(block));
    block[f_] = f;
    const auto seen = f + (noise_ > 0 ? noise_ * Random(block.seed()).normal() : 0);
    if (!sampled_delta_) {
      block[loglike_] = -0.5 * square(seen / delta_);
    } else if (const auto delta = block[sampled_delta_]; value_of(delta) > 0) {
      block[loglike_] = -0.5 * square(seen / delta) - log(delta);
    } else {
      block.reject("delta is not positive");
    }
  }

 private:
  enum class Function { gaussian_well, bimodal, ackley_1d, ackley, rosenbrock };

  static Function function_called(const std::string& name) {
    if (name == "gaussian_well") return Function::gaussian_well;
    if (name == "bimodal") return Function::bimodal;
    if (name == "ackley_1d") return Function::ackley_1d;
    return name == "ackley" ? Function::ackley : Function::rosenbrock;
  }

  template <class Number>
  Number evaluate(std::span<Number> x) const {
    if (function_ == Function::gaussian_well) return gaussian_well(x[0]);
    if (function_ == Function::bimodal) return bimodal(x[0]);
    if (function_ == Function::rosenbrock) return rosenbrock(x);
    return ackley(x, function_ == Function::ackley_1d ? 4 : 1);
  }

  Function function_;
  targets::Coordinates coordinates_;
  Output loglike_, f_;
  Input sampled_delta_;
  double delta_, noise_;
};

}  // namespace

ERGODE_MODULE(TestFunction)
