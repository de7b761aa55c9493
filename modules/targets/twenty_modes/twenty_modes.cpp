// An equal mixture of twenty narrow normals in a plane, with the centres of the example in Vihola's
// AdaptiveMCMC.jl. Any further coordinates are normal about 0.
#include <array>
#include <numbers>

#include "../coordinates.hpp"

namespace {

using namespace ergode;

constexpr std::array<std::array<double, 2>, 20> centres{
    {{2.18, 5.76}, {3.25, 3.47}, {5.41, 2.65}, {4.93, 1.50}, {8.67, 9.59}, {1.70, 0.50}, {2.70, 7.88},
     {1.83, 0.09}, {4.24, 8.48}, {4.59, 5.60}, {4.98, 3.70}, {2.26, 0.31}, {8.41, 1.68}, {6.91, 5.81},
     {1.14, 2.39}, {5.54, 6.86}, {3.93, 8.82}, {6.87, 5.40}, {8.33, 9.50}, {1.69, 8.11}}};

class TwentyModes {
 public:
  static void describe(Description& about) {
    about.title("twenty_modes", "Twenty narrow normals of equal weight; NAME.mode is the nearest, from 1");
    about.thread_safe();
    targets::Coordinates::describe(about);
    about.real("sd", "Of each mode").above(0).fallback(0.1);
  }

  explicit TwentyModes(Setup& setup)
      : coordinates_(setup, "twenty_modes", 2),
        loglike_(setup.likelihood()),
        mode_(setup.output(setup.name() + ".mode")),
        half_precision_(0.5 / square(setup.real("sd"))),
        log_peak_(0.5 * std::log(half_precision_ / std::numbers::pi)) {}

  void run(auto& block) const {
    const auto x = coordinates_.read(block);
    const auto squares = block.scratch(centres.size());
    std::size_t nearest = 0;
    for (std::size_t k = 0; k < centres.size(); ++k) {
      squares[k] = square(x[0] - centres[k][0]) + square(x[1] - centres[k][1]);
      if (value_of(squares[k]) < value_of(squares[nearest])) nearest = k;
    }
    NumberOf<decltype(block)> relative = 0, total_squares = squares[nearest];
    for (const auto& distance : squares) {
      const auto exponent = half_precision_ * (squares[nearest] - distance);
      if (value_of(exponent) > -40) relative += exp(exponent);
    }
    for (const auto& other : x.subspan(2)) total_squares += other * other;
    block[loglike_] = log(relative / static_cast<double>(centres.size())) - half_precision_ * total_squares +
                      static_cast<double>(x.size()) * log_peak_;
    block[mode_] = static_cast<double>(nearest + 1);
  }

 private:
  targets::Coordinates coordinates_;
  Output loglike_, mode_;
  double half_precision_, log_peak_;
};

}  // namespace

ERGODE_MODULE(TwentyModes)
