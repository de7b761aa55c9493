// Which columns of a chain hold its rows' weights and densities, whichever program wrote it.
#pragma once

#include "store/chain_table.hpp"

namespace ergode::core {

class RowWeights {
 public:
  /// `sampler` wrote the table, and may be empty.
  RowWeights(const ChainTable& table, const std::string& sampler);

  /// If not, every row counts once.
  bool weighted() const { return weight_ || !log_factors_.empty() || on_grid_; }
  bool has_prior() const { return prior_.has_value(); }
  /// If not, `log_posterior` is the likelihood alone, or NaN.
  bool has_posterior() const { return post_ || minus_post_ || (like_ && prior_); }

  /// NaN for a negative weight.
  double log_weight(const double* row) const;
  double log_prior(const double* row) const;
  double log_likelihood(const double* row) const;
  double log_posterior(const double* row) const;

 private:
  std::optional<std::size_t> prior_, like_, post_, minus_post_, weight_;
  std::vector<std::size_t> log_factors_;
  bool on_grid_ = false;
};

}  // namespace ergode::core
