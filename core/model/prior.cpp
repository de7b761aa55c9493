// What all priors share, and those that need no special functions.
#include "model/prior.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "support/numbers.hpp"

namespace ergode::core {
namespace {

constexpr double largest = std::numeric_limits<double>::max();

class Uniform final : public Prior {
 public:
  explicit Uniform(Range range)
      : Prior(range), width_(range.upper - range.lower), log_density_(-std::log(width_)) {}
  bool flat() const override { return true; }
  double scale() const override {
    return std::max(width_ / std::sqrt(12.0), std::numeric_limits<double>::min());
  }

 private:
  double log_density_inside(double) const override { return log_density_; }
  double derivative_inside(double) const override { return 0; }
  double cdf_inside(double x) const override { return (x - support().lower) / width_; }
  double inverse_cdf_inside(double u) const override { return support().lower + u * width_; }

  double width_, log_density_;
};

class LogUniform final : public Prior {
 public:
  explicit LogUniform(Range range)
      : Prior(range), span_(log_ratio(range.upper)), log_span_(std::log(span_)) {}

 private:
  /// ln(x / lower), without overflow for a wide range or cancellation for a narrow one.
  double log_ratio(double x) const {
    const double lower = support().lower;
    return x < 2 * lower ? std::log1p((x - lower) / lower) : std::log(x) - std::log(lower);
  }
  double log_density_inside(double x) const override { return -std::log(x) - log_span_; }
  double derivative_inside(double x) const override { return -1 / x; }
  double cdf_inside(double x) const override { return log_ratio(x) / span_; }
  double inverse_cdf_inside(double u) const override {
    const double root = std::exp(0.5 * u * span_);
    return support().lower * root * root;
  }

  double span_, log_span_;
};

/// Measured from its lower limit, so that a cut far out in the tail loses nothing.
class Exponential final : public Prior {
 public:
  Exponential(double scale, Range range)
      : Prior(range),
        scale_(scale),
        mass_(-std::expm1((range.lower - range.upper) / scale)),
        log_norm_(std::log(scale) + std::log(mass_)) {}

 private:
  double log_density_inside(double x) const override { return (support().lower - x) / scale_ - log_norm_; }
  double derivative_inside(double) const override { return -1 / scale_; }
  double cdf_inside(double x) const override { return -std::expm1((support().lower - x) / scale_) / mass_; }
  double inverse_cdf_inside(double u) const override {
    return support().lower - scale_ * std::log1p(-u * mass_);
  }

  double scale_, mass_, log_norm_;
};

class Tabulated final : public Prior {
 public:
  Tabulated(std::vector<double> x, std::vector<double> density, bool normalise)
      : Prior({x.front(), x.back()}), x_(std::move(x)), density_(std::move(density)), cumulative_{0} {
    for (std::size_t i = 0; i + 1 < x_.size(); ++i)
      cumulative_.push_back(cumulative_[i] + 0.5 * (density_[i] + density_[i + 1]) * (x_[i + 1] - x_[i]));
    const double mass = cumulative_.back();
    if (!(mass > 0 && mass < infinity))
      throw std::invalid_argument(
          "the tabulated density must have a finite area above 0 between min and max");
    for (double& value : density_) value /= mass;
    for (double& value : cumulative_) value /= mass;
    log_factor_ = normalise ? 0 : std::log(mass);
  }

 private:
  static std::size_t piece(const std::vector<double>& rising, double value) {
    return std::upper_bound(rising.begin() + 1, rising.end() - 1, value) - rising.begin() - 1;
  }
  double density_at(std::size_t i, double x) const {
    return std::lerp(density_[i], density_[i + 1], (x - x_[i]) / (x_[i + 1] - x_[i]));
  }
  double log_density_inside(double x) const override {
    return std::log(density_at(piece(x_, x), x)) + log_factor_;
  }
  double derivative_inside(double x) const override {
    const std::size_t i = piece(x_, x);
    return (density_[i + 1] - density_[i]) / density_at(i, x) / (x_[i + 1] - x_[i]);
  }
  double cdf_inside(double x) const override {
    const std::size_t i = piece(x_, x);
    return cumulative_[i] + 0.5 * (density_[i] + density_at(i, x)) * (x - x_[i]);
  }
  double inverse_cdf_inside(double u) const override {
    const std::size_t i = piece(cumulative_, u);
    const double width = x_[i + 1] - x_[i], area = u - cumulative_[i];
    if (area <= 0) return density_[i] > 0 ? x_[i] : std::nextafter(x_[i], infinity);
    // The root of a quadratic, in the form that holds for a level piece too.
    const double left = density_[i] * width, right = density_[i + 1] * width;
    const double root = std::sqrt(std::max(left * left + 2 * (right - left) * area, 0.0));
    return x_[i] + width * std::min(2 * area / (left + root), 1.0);
  }

  std::vector<double> x_, density_, cumulative_;
  double log_factor_ = 0;
};

}  // namespace

double Prior::log_density(double x) const {
  if (!(x >= support_.lower && x <= support_.upper) || std::isinf(x)) return -infinity;
  const double value = log_density_inside(x);
  return value < infinity ? value : -infinity;  // a pole is a single point, so leaving it out changes nothing
}

double Prior::derivative(double x) const {
  if (!(x >= support_.lower && x <= support_.upper) || std::isinf(x)) return 0;
  const double value = derivative_inside(x);
  return std::isfinite(value) ? value : 0;
}

double Prior::cdf(double x) const {
  if (!(x > support_.lower)) return 0;
  return x >= support_.upper ? 1 : std::clamp(cdf_inside(x), 0.0, 1.0);
}

double Prior::inverse_cdf(double u) const {
  constexpr double edge = 0x1p-53;
  const double lower = std::max(support_.lower, -largest), upper = std::min(support_.upper, largest);
  double x = u <= 0 ? support_.lower : support_.upper;
  if (!(u <= 0 || u >= 1) || log_density(x) == -infinity)
    x = std::clamp(inverse_cdf_inside(u > edge ? std::min(u, 1 - edge) : edge), lower, upper);
  if (log_density(x) > -infinity) return x;
  // Rounding has put it on a zero or a pole of the density: take the nearest point that will do.
  for (double step = std::max(std::abs(x) * edge, std::numeric_limits<double>::min()); step < largest;
       step *= 2)
    for (const double near : {x + step, x - step})
      if (log_density(near) > -infinity) return near;
  return x;
}

double Prior::scale() const {
  constexpr double one_sigma_tail = 0.15865525393145707;
  const double width = 0.5 * inverse_cdf(1 - one_sigma_tail) - 0.5 * inverse_cdf(one_sigma_tail);
  return std::max({width, std::abs(inverse_cdf(0.5)) * 0x1p-52, std::numeric_limits<double>::min()});
}

Range overlap(Range own, Range cut) {
  if (!(cut.lower < cut.upper))
    throw std::invalid_argument(fmt::format("min ({}) must be below max ({})", cut.lower, cut.upper));
  const Range both{std::max(own.lower, cut.lower), std::min(own.upper, cut.upper)};
  if (!(both.lower < both.upper))
    throw std::invalid_argument(
        fmt::format("the prior lives on [{}, {}], and min and max leave none of that", own.lower, own.upper));
  return both;
}

void require_positive(double value, const char* name) {
  if (!(value > 0 && value < infinity))
    throw std::invalid_argument(fmt::format("'{}' must be finite and above 0, but is {}", name, value));
}

PriorPointer uniform_prior(Range cut) {
  cut = overlap({}, cut);
  if (!std::isfinite(cut.upper - cut.lower))
    throw std::invalid_argument("a uniform prior needs a finite min and max");
  return std::make_shared<Uniform>(cut);
}

PriorPointer loguniform_prior(Range cut) {
  cut = overlap({}, cut);
  if (!(cut.lower > 0 && cut.upper < infinity))
    throw std::invalid_argument("a loguniform prior needs a min above 0 and a finite max");
  return std::make_shared<LogUniform>(cut);
}

PriorPointer exponential_prior(double scale, Range cut) {
  require_positive(scale, "scale");
  return std::make_shared<Exponential>(scale, overlap({0, infinity}, cut));
}

PriorPointer tabulated_prior(const std::vector<double>& x, const std::vector<double>& density, Range cut,
                             bool normalise) {
  if (x.size() < 2 || x.size() != density.size())
    throw std::invalid_argument("a tabulated prior needs two points or more, each with an x and a density");
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!std::isfinite(x[i]) || (i > 0 && !(x[i] > x[i - 1])))
      throw std::invalid_argument(
          fmt::format("x must be finite and rise, but point {} has x = {}", i + 1, x[i]));
    if (!(density[i] >= 0 && density[i] < infinity))
      throw std::invalid_argument(
          fmt::format("a density must be finite and not negative, but point {} has {}", i + 1, density[i]));
  }
  // Zeros at either end are no part of the support.
  std::size_t first = 0, last = x.size() - 1;
  while (first + 1 < last && density[first] == 0 && density[first + 1] == 0) ++first;
  while (first + 1 < last && density[last] == 0 && density[last - 1] == 0) --last;
  const Range range = overlap({x[first], x[last]}, cut);

  std::vector<double> kept_x, kept_density;
  for (std::size_t i = first; i < last; ++i) {
    if (x[i + 1] <= range.lower || x[i] >= range.upper) continue;
    const auto keep = [&](double at) {
      kept_x.push_back(at);
      kept_density.push_back(std::lerp(density[i], density[i + 1], (at - x[i]) / (x[i + 1] - x[i])));
    };
    if (kept_x.empty()) keep(range.lower);
    keep(std::min(x[i + 1], range.upper));
  }
  return std::make_shared<Tabulated>(std::move(kept_x), std::move(kept_density), normalise);
}

}  // namespace ergode::core
