// Problems for testing and comparing the samplers that need no gradient.
#include <ergode/random.hpp>
#include <map>

#include "../coordinates.hpp"
#include "problems.hpp"

namespace black_box {
namespace {

struct Problem {
  std::size_t fewest, most;  // parameters; a most of 0 is no limit
  std::function<Likelihood(std::size_t)> make;
};

Problem problem_called(const std::string& name) {
  constexpr std::size_t any = 0;
  const auto shape = [](std::size_t fewest, double (*density)(Parameters)) {
    return Problem{fewest, any, [density](std::size_t) { return density; }};
  };
  const auto fit = [](std::size_t size, Likelihood (*make)()) {
    return Problem{size, size, [make](std::size_t) { return make(); }};
  };
  const std::map<std::string, Problem> problems = {
      {"predator_prey", fit(8, predator_prey)},
      {"decay", fit(4, decay)},
      {"eight_schools", fit(10, eight_schools)},
      {"groups", {3, any, [](std::size_t size) { return groups(size - 2); }}},
      {"logistic", {1, any, logistic}},
      {"survey", {1, any, survey}},
      {"student", shape(1, student)},
      {"twisted", shape(4, twisted)},
      {"wedge", shape(1, wedge)},
      {"rough", shape(1, rough)},
      {"funnel", shape(2, funnel)},
      {"cusp", shape(1, cusp)},
      {"crate", shape(2, crate)},
      {"two_modes", shape(1, two_modes)}};
  return problems.at(name);
}

class BlackBox {
 public:
  static void describe(ergode::Description& about) {
    about.title("black_box", "Fits and awkward shapes without derivatives, for comparing samplers");
    about.thread_safe();
    about.text("problem", "Which likelihood")
        .one_of({"predator_prey", "decay", "eight_schools", "groups", "logistic", "survey", "student",
                 "twisted", "wedge", "rough", "funnel", "cusp", "crate", "two_modes"})
        .required();
    ergode::targets::Coordinates::describe(about);
    about.real("noise", "Makes the likelihood an unbiased estimate, whose logarithm has this sd")
        .at_least(0)
        .fallback(0);
  }

  explicit BlackBox(ergode::Setup& setup) : BlackBox(setup, problem_called(setup.text("problem"))) {}

  void run(ergode::Block& block) const {
    const std::span<double> x = coordinates_.read(block);
    if (x.size() != size_) return block.fail("the number of coordinates must be known at set-up");
    const double value = likelihood_(x);
    if (std::isnan(value)) return block.fail("the problem fails at this point on purpose");
    if (std::isinf(value)) return block.reject("outside the allowed region");
    block[loglike_] =
        noise_ > 0 ? value + noise_ * (ergode::Random(block.seed()).normal() - noise_ / 2) : value;
  }

 private:
  BlackBox(ergode::Setup& setup, const Problem& problem)
      : coordinates_(setup, setup.text("problem"), problem.fewest, problem.most),
        loglike_(setup.likelihood()),
        noise_(setup.real("noise")) {
    for (const std::string& key : setup.texts("keys")) size_ += setup.find(key).value.count;
    likelihood_ = problem.make(std::max(size_, problem.fewest));
    if (noise_ > 0) setup.stochastic();
  }

  ergode::targets::Coordinates coordinates_;
  ergode::Output loglike_;
  double noise_;
  std::size_t size_ = 0;
  Likelihood likelihood_;
};

}  // namespace
}  // namespace black_box

using black_box::BlackBox;
ERGODE_MODULE(BlackBox)
