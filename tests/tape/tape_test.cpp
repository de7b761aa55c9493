#include <gtest/gtest.h>

#include <ergode/module.hpp>
#include <thread>

namespace {

using Numbers = std::vector<double>;

constexpr ergode::InputArray input{{0}};
constexpr ergode::Output output{{1}};

/// The gradient of `function`, through a block with one input array and one output.
Numbers traced_gradient(Numbers x, const auto& function, double output_adjoint = 1) {
  const std::size_t count = x.size();
  double result = 0;
  Numbers gradient(count);
  const ergode_value slots[] = {{ERGODE_REAL, 1, count, &count, x.data()},
                                {ERGODE_REAL, 0, 1, nullptr, &result}};
  double* const adjoints[] = {gradient.data(), &output_adjoint};
  ergode_block host{sizeof host, slots, nullptr, adjoints};
  const std::vector<bool> is_output{false, true};
  ergode::TracedBlock block(&host, is_output);
  block[output] = function(block[input]);
  EXPECT_NEAR(block[output].value(), function(std::span<const double>(x)), 1e-12);
  block.pull_back();
  return gradient;
}

void expect_differences_agree(const Numbers& x, const auto& function, const char* name) {
  const Numbers gradient = traced_gradient(x, function);
  for (std::size_t i = 0; i < x.size(); ++i) {
    Numbers up = x, down = x;
    up[i] += 1e-6;
    down[i] -= 1e-6;
    const double slope =
        (function(std::span<const double>(up)) - function(std::span<const double>(down))) / 2e-6;
    EXPECT_NEAR(gradient[i], slope, 1e-7 * (1 + std::abs(slope))) << name << ", input " << i;
  }
}

#define EXPECT_DERIVATIVES(expression) \
  expect_differences_agree(            \
      {0.3, 1.7, -0.6}, [](auto x) { return expression; }, #expression)

TEST(Tape, DifferentiatesArithmetic) {
  EXPECT_DERIVATIVES(x[0] * x[1] - x[2] / x[0] + 2 / x[1] - (3 - x[2]) / 4 + (-x[0]) * 5);
  EXPECT_DERIVATIVES((x[0] + 1) * (x[0] - 2) / (x[0] * x[0]));
  EXPECT_DERIVATIVES(x[0] > x[2] && x[0] < 1 ? x[1] * x[0] : x[2]);
}

TEST(Tape, DifferentiatesEveryFunction) {
  EXPECT_DERIVATIVES(exp(x[0]) + exp2(x[1]) + expm1(x[2]));
  EXPECT_DERIVATIVES(log(x[0]) + log2(x[1]) + log1p(x[2]) + log10(x[0] * x[1]));
  EXPECT_DERIVATIVES(sqrt(x[0]) + cbrt(x[1]) + abs(x[2]) + 2 * fabs(x[0]));
  EXPECT_DERIVATIVES(sin(x[0]) + cos(x[1]) + tan(x[2]));
  EXPECT_DERIVATIVES(asin(x[0]) + atan(x[1]) + acos(x[2]));
  EXPECT_DERIVATIVES(sinh(x[0]) + cosh(x[1]) + tanh(x[2]));
  EXPECT_DERIVATIVES(asinh(x[0]) + acosh(x[1]) + atanh(x[2]));
  EXPECT_DERIVATIVES(erf(x[0]) + erfc(x[1]) + tgamma(x[2]) + lgamma(x[0]) + lgamma(20 * x[1]));
  EXPECT_DERIVATIVES(pow(x[0], x[1]) + pow(x[2], 3) + pow(2.5, x[2]));
  EXPECT_DERIVATIVES(atan2(x[0], x[2]) + hypot(x[1], x[2]) + fmin(x[0], x[1]) * fmax(x[2], -1.0));
  EXPECT_DERIVATIVES(floor(x[1]) + ceil(x[1]) + round(x[0]) + fmod(x[1], 1.0) + remainder(x[2], 1.0));
  EXPECT_DERIVATIVES(ergode::square(x[0]) + ergode::logistic(x[1]) + ergode::logistic(x[2]));
  EXPECT_DERIVATIVES(ergode::log1p_exp(x[1]) + ergode::log1p_exp(x[2]) + ergode::log_add_exp(x[0], x[1]));
}

TEST(Tape, DifferentiatesSumsAndProducts) {
  const auto function = [](auto x) {
    std::vector<typename decltype(x)::value_type> y(2), z(1);
    const Numbers wide = {1, 2, 3, 4, 5, 6, 7, 8, 9, 0, -1, 0, 1, -2, 2, -3, 3, -4, 4, 5}, narrow = {2, -1};
    ergode::multiply(wide, x, y);
    y[0] = sin(y[0]) * x[3];
    ergode::multiply(narrow, y, z);
    return z[0] * ergode::sum(x) + ergode::dot(narrow, y) + ergode::dot(x, x) - ergode::sum_of_squares(y);
  };
  expect_differences_agree({0.1, -0.2, 0.3, 0.4, -0.5, 0.6, 0.2, -0.1, 0.05, 0.15}, function, "linear");
}

TEST(Tape, KeepsSingularSlopesOutWhereNothingDependsOnThem) {
  const auto function = [](auto x) {
    using Number = typename decltype(x)::value_type;
    [[maybe_unused]] const Number unused = sqrt(x[0]) * x[1];
    return x[1] * (1 + sqrt(Number(0))) + pow(x[0], 2) + pow(-x[1], Number(2)) +
           ergode::log_add_exp(x[0], Number(-HUGE_VAL));
  };
  EXPECT_EQ(traced_gradient({0, 2}, function), (Numbers{1, 5}));
}

TEST(Tape, ScalesByTheOutputsAdjoint) {
  EXPECT_EQ(traced_gradient(
                {2, 3}, [](auto x) { return x[0] * x[1]; }, -2),
            (Numbers{-6, -4}));
}

TEST(Tape, GrowsOnEachThreadAlone) {
  const auto differentiate = [](double level) {
    const auto function = [](auto x) {
      typename decltype(x)::value_type total = 0;
      for (std::size_t i = 0; i < x.size(); ++i) total += x[i] * x[(i + 1) % x.size()];
      return total;
    };
    for (int repeat = 0; repeat < 10; ++repeat)
      EXPECT_EQ(traced_gradient(Numbers(5000, level), function), Numbers(5000, 2 * level));
  };
  std::jthread other(differentiate, 3);
  differentiate(5);
}

struct Generic {
  explicit Generic(ergode::Setup&) {}
  void run(auto&) const {}
};
struct Concrete : Generic {
  using Generic::Generic;
  void run(ergode::Block&) const {}
};
struct OptedOut : Generic {
  using Generic::Generic;
  static constexpr bool traced = false;
  void run(auto& block) const { block[output] = std::exp(block[input][0]); }
};

template <class Module>
bool offers_pullback() {
  return ergode::detail::ModuleEntry<Module>("test").library()->module->pullback != nullptr;
}

TEST(Tape, ServesGenericModulesOnly) {
  EXPECT_TRUE(offers_pullback<Generic>());
  EXPECT_FALSE(offers_pullback<Concrete>());
  EXPECT_FALSE(offers_pullback<OptedOut>());
}

}  // namespace
