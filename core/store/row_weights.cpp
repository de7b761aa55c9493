#include "store/row_weights.hpp"

#include <cmath>

#include "statistics/columns.hpp"

namespace ergode::core {
namespace {

constexpr double log_of_zero = -std::numeric_limits<double>::infinity();

std::optional<std::size_t> find_either(const ChainTable& table, const char* name, const char* other) {
  const auto column = table.find(name);
  return column ? column : table.find(other);
}

}  // namespace

RowWeights::RowWeights(const ChainTable& table, const ChainDialect& dialect)
    : prior_(find_either(table, "logprior", "prior")),
      like_(find_either(table, "loglike", "like")),
      post_(find_either(table, "post", "logpost")),
      minus_post_(table.find("minuslogpost")),
      weights_(table.find("weight") ? ImpliedWeights{table.find("weight")} : dialect.implied_weights(table)) {
}

double RowWeights::log_weight(const double* row) const {
  if (weights_.by_posterior)
    return std::fmax(log_posterior(row), log_of_zero);  // NaN marks a node that failed
  double sum = weights_.factor ? std::log(row[*weights_.factor]) : 0;
  for (const std::size_t column : weights_.log_factors) sum += row[column];
  return sum;
}

double RowWeights::log_prior(const double* row) const { return prior_ ? row[*prior_] : unknown; }

double RowWeights::log_likelihood(const double* row) const {
  if (like_) return row[*like_];
  const double post = log_posterior(row);
  return post == log_of_zero ? post : post - log_prior(row);
}

double RowWeights::log_posterior(const double* row) const {
  if (minus_post_) return 0 - row[*minus_post_];
  if (post_) return row[*post_];
  return like_ ? row[*like_] + (prior_ ? row[*prior_] : 0) : unknown;
}

}  // namespace ergode::core
