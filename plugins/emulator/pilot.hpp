// A long run of the walkers on an emulator that is to be audited. It gives q's shape, the thinning that makes
// draws independent, and q's normalisation.
#pragma once

#include <kit/surrogate/bridge_sampling.hpp>

#include "walkers.hpp"

namespace ergode::emulator {

/// Of each parameter and derived value of some points. Those that are not finite are left out.
struct Moments {
  Moments() = default;
  explicit Moments(const Batch& points, const std::function<bool(PointView)>& counts = {});

  ArrayXd mean, sd;
  void state(auto& archive) { archive(mean, sd); }
};

/// Weights with which draws of q and of q at a temperature follow q together, in that order. They sum to 1.
/// The arguments hold each draw's emulated log-posterior.
ArrayXd pooled_weights(const std::vector<double>& cold, const std::vector<double>& heated,
                       double temperature);

class Pilot {
 public:
  Pilot() = default;
  Pilot(Chain& chain, const EmulatedPosterior& q, Walkers& walkers, Walkers& heated);

  bool empty() const { return draws_.empty(); }
  /// Transition after transition, each with all the walkers.
  const Batch& draws() const { return draws_; }
  /// The transitions after which a walker has all but forgotten where it was.
  int thinning() const { return thinning_; }
  /// False if no thinning was enough for that.
  bool mixed() const { return mixed_; }
  /// The parameters' variances, from the heated walkers' draws too. Those reach tails that are too thin for
  /// q's own.
  const ArrayXd& variances() const { return variances_; }
  const ArrayXd& variance_errors() const { return variance_errors_; }
  /// ln ∫ q.
  surrogate::LogNormalisation log_normalisation(Chain& chain, const EmulatedPosterior& q) const;

  void state(auto& archive) { archive(draws_, walkers_, thinning_, mixed_, variances_, variance_errors_); }

 private:
  void measure_variances(const Space& space, const Batch& heated, Index heated_walkers, double temperature);
  double correlation(const Space& space, Index lag) const;
  surrogate::LogNormalisation bridge(Chain& chain, const EmulatedPosterior& q, Index half) const;

  Batch draws_;
  Index walkers_ = 0;
  int thinning_ = 1;
  bool mixed_ = false;
  ArrayXd variances_, variance_errors_;
};

}  // namespace ergode::emulator
