// A normal distribution as the reference of bridge sampling, for a density that is cheap to evaluate.
#pragma once

#include <ergode/random.hpp>
#include <functional>
#include <kit/surrogate/bridge_sampling.hpp>

namespace ergode::surrogate {

class NormalReference {
 public:
  using LogDensity = std::function<double(const VectorXd&)>;
  struct Effort {
    double wanted_error;  ///< of the log of the normalisation, from the reference's draws alone
    double max_draws;
  };

  /// With the mean and covariance of the bulk of the rows. A coordinate's period is 0 if it has none.
  NormalReference(const MatrixXd& rows, const VectorXd& periods);

  /// Draws from the normal until `effort` is met. `draws` holds a draw of the density in each row, and none
  /// that the normal was fitted to. They are returned as one chain, so `bridge_estimate` leaves their error
  /// out.
  BridgeDraws bridge(const LogDensity& density, const MatrixXd& draws, Effort effort, Random& random) const;

 private:
  void fit(const MatrixXd& rows);
  /// From the mean, the short way round.
  VectorXd offset(const VectorXd& x) const;
  double log_density(const VectorXd& whitened) const { return log_peak_ - 0.5 * whitened.squaredNorm(); }
  void add_draw(const LogDensity& density, Random& random, BridgeDraws& draws) const;

  VectorXd mean_, periods_;
  MatrixXd factor_, whitener_;
  double log_peak_ = 0;
};

}  // namespace ergode::surrogate
