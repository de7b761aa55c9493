// Functions that take a double or a traced number alike. In a generic `run`, write exp(x) or ergode::exp(x):
// std::exp(x) cannot carry a derivative.
#pragma once

#include <math.h>  // puts the overloads for doubles, abs among them, where unqualified calls find them

#include <cmath>
#include <ergode/tape.hpp>
#include <numbers>

namespace ergode {
namespace detail {

/// Boost.Math has one, but its header would double the time that a module takes to compile.
inline double digamma(double x) {
  if (x <= 0) return digamma(1 - x) - std::numbers::pi / std::tan(std::numbers::pi * x);
  double shift = 0;
  for (; x < 16; x += 1) shift -= 1 / x;
  const double r = 1 / (x * x);
  return shift + std::log(x) - 0.5 / x -
         r * (1.0 / 12 - r * (1.0 / 120 - r * (1.0 / 252 - r * (1.0 / 240 - r / 132))));
}

}  // namespace detail

// `slope` is the derivative at the argument v, where the function's value is y.
#define ERGODE_TRACE(name, slope)                 \
  using std::name;                                \
  inline Traced name(const Traced& x) {           \
    const double v = x.value(), y = std::name(v); \
    return with_derivative(y, x, slope);          \
  }

// clang-format off
ERGODE_TRACE(exp, y)
ERGODE_TRACE(exp2, y * std::numbers::ln2)
ERGODE_TRACE(expm1, std::exp(v))
ERGODE_TRACE(log, 1 / v)
ERGODE_TRACE(log2, std::numbers::log2e / v)
ERGODE_TRACE(log10, std::numbers::log10e / v)
ERGODE_TRACE(log1p, 1 / (1 + v))
ERGODE_TRACE(sqrt, 0.5 / y)
ERGODE_TRACE(cbrt, 1 / (3 * y * y))
ERGODE_TRACE(sin, std::cos(v))
ERGODE_TRACE(cos, -std::sin(v))
ERGODE_TRACE(tan, 1 + y * y)
ERGODE_TRACE(asin, 1 / std::sqrt(1 - v * v))
ERGODE_TRACE(acos, -1 / std::sqrt(1 - v * v))
ERGODE_TRACE(atan, 1 / (1 + v * v))
ERGODE_TRACE(sinh, std::cosh(v))
ERGODE_TRACE(cosh, std::sinh(v))
ERGODE_TRACE(tanh, 1 - y * y)
ERGODE_TRACE(asinh, 1 / std::sqrt(v * v + 1))
ERGODE_TRACE(acosh, 1 / std::sqrt(v * v - 1))
ERGODE_TRACE(atanh, 1 / (1 - v * v))
ERGODE_TRACE(erf, 2 * std::numbers::inv_sqrtpi * std::exp(-v * v))
ERGODE_TRACE(erfc, -2 * std::numbers::inv_sqrtpi * std::exp(-v * v))
ERGODE_TRACE(lgamma, detail::digamma(v))
ERGODE_TRACE(tgamma, y * detail::digamma(v))
ERGODE_TRACE(abs, (v > 0) - (v < 0))
ERGODE_TRACE(fabs, (v > 0) - (v < 0))
ERGODE_TRACE(floor, 0)
ERGODE_TRACE(ceil, 0)
ERGODE_TRACE(round, 0)
ERGODE_TRACE(trunc, 0)
#undef ERGODE_TRACE
// clang-format on

using std::atan2, std::fmax, std::fmin, std::fmod, std::hypot, std::pow, std::remainder;
using std::isfinite, std::isinf, std::isnan;

inline bool isfinite(const Traced& x) { return std::isfinite(x.value()); }
inline bool isinf(const Traced& x) { return std::isinf(x.value()); }
inline bool isnan(const Traced& x) { return std::isnan(x.value()); }

inline Traced pow(const Traced& x, double power) {
  const double v = x.value(), y = std::pow(v, power);
  if (power == 0) return y;
  return with_derivative(y, x, power * (std::isnormal(y) ? y / v : std::pow(v, power - 1)));
}
inline Traced pow(double base, const Traced& power) {
  const double y = std::pow(base, power.value());
  return with_derivative(y, power, y == 0 ? 0 : y * std::log(base));
}
inline Traced pow(const Traced& x, const Traced& power) {
  const Traced by_base = pow(x, power.value());
  const double y = by_base.value();
  if (power.node() == detail::Tape::nowhere) return by_base;
  return with_derivative(y, by_base, 1, power, y == 0 ? 0 : y * std::log(x.value()));
}

inline Traced atan2(const Traced& y, const Traced& x) {
  const double norm = x.value() * x.value() + y.value() * y.value();
  return with_derivative(std::atan2(y.value(), x.value()), y, x.value() / norm, x, -y.value() / norm);
}
inline Traced hypot(const Traced& x, const Traced& y) {
  const double length = std::hypot(x.value(), y.value()), inverse = length > 0 ? 1 / length : 0;
  return with_derivative(length, x, x.value() * inverse, y, y.value() * inverse);
}
inline Traced fmin(const Traced& a, const Traced& b) { return b < a || isnan(a) ? b : a; }
inline Traced fmax(const Traced& a, const Traced& b) { return b > a || isnan(a) ? b : a; }
inline Traced fmod(const Traced& x, double period) {
  return with_derivative(std::fmod(x.value(), period), x, 1);
}
inline Traced remainder(const Traced& x, double period) {
  return with_derivative(std::remainder(x.value(), period), x, 1);
}

inline double square(double x) { return x * x; }
inline Traced square(const Traced& x) { return with_derivative(square(x.value()), x, 2 * x.value()); }

/// 1 / (1 + exp(-x)).
inline double logistic(double x) { return 1 / (1 + std::exp(-x)); }
inline Traced logistic(const Traced& x) {
  const double small = logistic(-std::abs(x.value()));
  return with_derivative(x < 0 ? small : 1 - small, x, small * (1 - small));
}

/// log(1 + exp(x)), without overflow.
inline double log1p_exp(double x) { return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))); }
inline Traced log1p_exp(const Traced& x) {
  const double v = x.value(), tail = std::exp(-std::abs(v));
  return with_derivative(std::max(v, 0.0) + std::log1p(tail), x, (v < 0 ? tail : 1) / (1 + tail));
}

/// log(exp(a) + exp(b)), without overflow. Either may be -infinity.
inline double log_add_exp(double a, double b) {
  return a == b ? a + std::numbers::ln2 : std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}
inline Traced log_add_exp(const Traced& a, const Traced& b) {
  const double gap = a == b ? 0 : a.value() - b.value();
  const double total = log_add_exp(a.value(), b.value());
  if (std::isinf(gap)) return gap > 0 ? a : b;
  return with_derivative(total, a, logistic(gap), b, logistic(-gap));
}

}  // namespace ergode
