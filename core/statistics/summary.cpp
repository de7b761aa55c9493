#include "statistics/summary.hpp"

namespace ergode::core {

BestPoint best_point(const Columns& columns, const double* point) {
  const double loglike = point[columns.value_count() + 1];
  BestPoint best{
      .logpost = point[columns.value_count()] + loglike, .loglike = loglike, .chi2 = 0 - 2 * loglike};
  for (std::size_t i = 0; i < columns.value_count(); ++i)
    (i < columns.sampled.size() ? best.parameters : best.derived)
        .emplace_back(columns.value(i).name, point[i]);
  return best;
}

}  // namespace ergode::core
