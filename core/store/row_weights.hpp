// Which columns of a chain hold its rows' weights and densities, whichever program wrote it.
#pragma once

#include "store/chain_table.hpp"

namespace ergode::core {

class RowWeights {
 public:
  RowWeights(const ChainTable& table, const ChainDialect& dialect);

  /// If not, every row counts once.
  bool weighted() const { return weights_.factor || !weights_.log_factors.empty() || weights_.by_posterior; }
  bool has_prior() const { return prior_.has_value(); }
  /// If not, `log_posterior` is the likelihood alone, or NaN.
  bool has_posterior() const { return post_ || minus_post_ || (like_ && prior_); }

  /// NaN for a negative weight.
  double log_weight(const double* row) const;
  double log_prior(const double* row) const;
  double log_likelihood(const double* row) const;
  double log_posterior(const double* row) const;

 private:
  std::optional<std::size_t> prior_, like_, post_, minus_post_;
  ImpliedWeights weights_;
};

}  // namespace ergode::core
