// Chooses the axes and the link through which the log-likelihood is most nearly a quadratic.
#pragma once

#include <kit/surrogate/input_transform.hpp>
#include <kit/surrogate/quadratic.hpp>

namespace ergode::surrogate {

/// The prior's support.
struct Support {
  VectorXd lower, upper, period;  // a period of 0 is none
};

struct TrendData {
  const MatrixXd& x;            // a point in each row
  const MatrixXd& bulk_points;  // points that outline the posterior
  ArrayXd drop;                 // of the log-likelihood at each x, below its peak
  const ArrayXd& tolerance;
};

/// Starts from the last choices of `transform` and `link`, if there are any, and replaces them.
Quadratic choose_trend(const TrendData& data, const Support& support, InputTransform& transform, Link& link);

}  // namespace ergode::surrogate
