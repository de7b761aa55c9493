// The priors whose normalisation over a range takes special functions.
#include <fmt/core.h>

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>

#include "model/prior.hpp"
#include "support/numbers.hpp"

namespace ergode::core {
namespace {

namespace math = boost::math;
namespace policies = boost::math::policies;
using std::numbers::pi;
using std::numbers::sqrt2;

constexpr policies::policy<policies::promote_double<false>, policies::overflow_error<policies::ignore_error>,
                           policies::evaluation_error<policies::ignore_error>>
    in_doubles;

/// a ln x, which is 0 for a = 0 even at x = 0.
double times_log(double a, double log_x) { return a == 0 ? 0 : a * log_x; }

// A law has the log of its density as `shape` less `log_norm`, the slope of that, the probabilities `below`
// and `above` a point, and their inverses. Each tail is worked out by itself, to keep its precision.

struct Normal {
  double mean, sd;
  double shape(double x) const { return -0.5 * ((x - mean) / sd) * ((x - mean) / sd); }
  double log_norm() const { return std::log(sd) + 0.5 * std::log(2 * pi); }
  double slope(double x) const { return (mean - x) / sd / sd; }
  double below(double x) const { return 0.5 * std::erfc((mean - x) / sd / sqrt2); }
  double above(double x) const { return 0.5 * std::erfc((x - mean) / sd / sqrt2); }
  double with_below(double p) const { return mean - sd * sqrt2 * math::erfc_inv(2 * p, in_doubles); }
  double with_above(double p) const { return mean + sd * sqrt2 * math::erfc_inv(2 * p, in_doubles); }
};

struct LogNormal {
  Normal of_log;
  double shape(double x) const { return of_log.shape(std::log(x)) - std::log(x); }
  double log_norm() const { return of_log.log_norm(); }
  double slope(double x) const { return (of_log.slope(std::log(x)) - 1) / x; }
  double below(double x) const { return of_log.below(std::log(x)); }
  double above(double x) const { return of_log.above(std::log(x)); }
  double with_below(double p) const { return std::exp(of_log.with_below(p)); }
  double with_above(double p) const { return std::exp(of_log.with_above(p)); }
};

struct Gamma {
  double k, scale;
  double shape(double x) const { return times_log(k - 1, std::log(x / scale)) - x / scale; }
  double log_norm() const { return math::lgamma(k, in_doubles) + std::log(scale); }
  double slope(double x) const { return (k == 1 ? 0 : (k - 1) / x) - 1 / scale; }
  double below(double x) const { return std::isinf(x / scale) ? 1 : math::gamma_p(k, x / scale, in_doubles); }
  double above(double x) const { return std::isinf(x / scale) ? 0 : math::gamma_q(k, x / scale, in_doubles); }
  double with_below(double p) const { return scale * math::gamma_p_inv(k, p, in_doubles); }
  double with_above(double p) const { return scale * math::gamma_q_inv(k, p, in_doubles); }
};

struct Beta {
  double a, b;
  double shape(double x) const { return times_log(a - 1, std::log(x)) + times_log(b - 1, std::log1p(-x)); }
  double log_norm() const {
    return math::lgamma(a, in_doubles) + math::lgamma(b, in_doubles) - math::lgamma(a + b, in_doubles);
  }
  double slope(double x) const { return (a == 1 ? 0 : (a - 1) / x) - (b == 1 ? 0 : (b - 1) / (1 - x)); }
  double below(double x) const { return math::ibeta(a, b, x, in_doubles); }
  double above(double x) const { return math::ibetac(a, b, x, in_doubles); }
  double with_below(double p) const { return math::ibeta_inv(a, b, p, in_doubles); }
  double with_above(double p) const { return math::ibetac_inv(a, b, p, in_doubles); }
};

struct Cauchy {
  double location, scale;
  double shape(double x) const { return -2 * std::log(std::hypot(1.0, (x - location) / scale)); }
  double log_norm() const { return std::log(pi) + std::log(scale); }
  double slope(double x) const {
    const double z = (x - location) / scale;
    return -2 * z / (1 + z * z) / scale;
  }
  double below(double x) const { return std::atan2(scale, location - x) / pi; }
  double above(double x) const { return std::atan2(scale, x - location) / pi; }
  double with_below(double p) const { return p == 0.5 ? location : location - scale / std::tan(pi * p); }
  double with_above(double p) const { return location + scale / std::tan(pi * p); }
};

template <class Law>
class Cut final : public Prior {
 public:
  Cut(Law law, Range range, double mass)
      : Prior(range),
        law_(law),
        below_(law.below(range.lower)),
        above_(law.above(range.upper)),
        mass_(mass),
        log_norm_(law.log_norm() + std::log(mass)) {}

 private:
  double log_density_inside(double x) const override { return law_.shape(x) - log_norm_; }
  double derivative_inside(double x) const override { return law_.slope(x); }
  double cdf_inside(double x) const override {
    const double below = law_.below(x);
    return below <= 0.5 ? (below - below_) / mass_ : 1 - (law_.above(x) - above_) / mass_;
  }
  double inverse_cdf_inside(double u) const override {
    const double below = below_ + u * mass_;
    return below <= 0.5 ? law_.with_below(below) : law_.with_above(above_ + (1 - u) * mass_);
  }

  Law law_;
  double below_, above_, mass_, log_norm_;
};

/// Over a sliver of a wide distribution, the tails' difference cancels but the density is all but straight.
template <class Law>
PriorPointer sliver(const Law& law, Range range) {
  constexpr int pieces = 256;
  const double middle = law.shape(0.5 * range.lower + 0.5 * range.upper);
  std::vector<double> x, density;
  for (int i = 0; i <= pieces; ++i) {
    const double at = std::lerp(range.lower, range.upper, static_cast<double>(i) / pieces);
    if (!x.empty() && at == x.back()) continue;
    x.push_back(at);
    density.push_back(std::exp(law.shape(at) - middle));
  }
  return tabulated_prior(x, density);
}

template <class Law>
PriorPointer cut_prior(const Law& law, Range own, Range cut) {
  const Range range = overlap(own, cut);
  const bool upper_half = law.below(range.lower) > 0.5;
  const double tail = upper_half ? law.above(range.lower) : law.below(range.upper);
  const double mass = tail - (upper_half ? law.above(range.upper) : law.below(range.lower));
  if (!(tail > 1e-280))
    throw std::invalid_argument(
        fmt::format("min and max ([{}, {}]) lie so far out in the prior's tail that they hold "
                    "no probability",
                    range.lower, range.upper));
  if (mass < 1e-7 * tail && std::isfinite(range.upper - range.lower)) return sliver(law, range);
  return std::make_shared<Cut<Law>>(law, range, mass);
}

void require_finite(double value, const char* name) {
  if (!std::isfinite(value))
    throw std::invalid_argument(fmt::format("'{}' must be finite, but is {}", name, value));
}

/// Past this, the log density's large terms cancel and the special functions lose their precision.
void require_shape(double value, const char* name) {
  constexpr double highest = 1e8;
  require_positive(value, name);
  if (value > highest)
    throw std::invalid_argument(
        fmt::format("'{}' may be at most {}; a normal prior serves beyond that", name, highest));
}

}  // namespace

PriorPointer normal_prior(double mean, double sd, Range cut) {
  require_finite(mean, "mean");
  require_positive(sd, "sd");
  return cut_prior(Normal{mean, sd}, {}, cut);
}

PriorPointer lognormal_prior(double mu, double sigma, Range cut) {
  require_finite(mu, "mu");
  require_positive(sigma, "sigma");
  return cut_prior(LogNormal{{mu, sigma}}, {0, infinity}, cut);
}

PriorPointer gamma_prior(double shape, double scale, Range cut) {
  require_shape(shape, "shape");
  require_positive(scale, "scale");
  return cut_prior(Gamma{shape, scale}, {0, infinity}, cut);
}

PriorPointer beta_prior(double alpha, double beta, Range cut) {
  require_shape(alpha, "alpha");
  require_shape(beta, "beta");
  return cut_prior(Beta{alpha, beta}, {0, 1}, cut);
}

PriorPointer cauchy_prior(double location, double scale, Range cut) {
  require_finite(location, "location");
  require_positive(scale, "scale");
  return cut_prior(Cauchy{location, scale}, {}, cut);
}

}  // namespace ergode::core
