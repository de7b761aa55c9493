// The prior of one parameter: a normalised density, perhaps cut to a range.
#pragma once

#include <limits>
#include <memory>
#include <vector>

namespace ergode::core {

/// Limits included. Either may be infinite.
struct Range {
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();
};

/// Immutable, so safe from any thread.
class Prior {
 public:
  virtual ~Prior() = default;

  const Range& support() const { return support_; }
  virtual bool flat() const { return false; }

  /// -infinity outside the support and for NaN; never NaN or +infinity.
  double log_density(double x) const;
  /// Of the log density. Finite, and 0 outside the support.
  double derivative(double x) const;
  double cdf(double x) const;
  /// Always finite, and a point of non-zero density.
  double inverse_cdf(double u) const;
  /// A width like the standard deviation, but always finite and above 0.
  virtual double scale() const;

 protected:
  explicit Prior(Range support) : support_(support) {}

 private:
  // For finite x in the support, and for u in (0, 1).
  virtual double log_density_inside(double x) const = 0;
  virtual double derivative_inside(double x) const = 0;
  virtual double cdf_inside(double x) const = 0;
  virtual double inverse_cdf_inside(double u) const = 0;

  Range support_;
};

using PriorPointer = std::shared_ptr<const Prior>;

// Checks of a prior's arguments, which throw std::invalid_argument.
/// What `cut` leaves of a distribution's own support.
Range overlap(Range own, Range cut);
void require_positive(double value, const char* name);

// Each is cut to the overlap of its own support with `cut`, and normalised there. They throw
// std::invalid_argument, with a message for the user, if the arguments give no distribution.
PriorPointer uniform_prior(Range cut);
PriorPointer loguniform_prior(Range cut);
PriorPointer normal_prior(double mean, double sd, Range cut = {});
/// `mu` and `sigma` are the mean and standard deviation of ln x.
PriorPointer lognormal_prior(double mu, double sigma, Range cut = {});
PriorPointer exponential_prior(double scale, Range cut = {});
PriorPointer gamma_prior(double shape, double scale, Range cut = {});
PriorPointer beta_prior(double alpha, double beta, Range cut = {});
PriorPointer cauchy_prior(double location, double scale, Range cut = {});
/// Linear between the points, whose `x` must rise. Without `normalise` the density is used as given.
PriorPointer tabulated_prior(const std::vector<double>& x, const std::vector<double>& density, Range cut = {},
                             bool normalise = true);

}  // namespace ergode::core
