// What the columns of a chain are.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "support/numbers.hpp"

namespace ergode::core {

/// Of a whole point, which ends with its log-prior and its log-likelihood.
inline double log_posterior(std::span<const double> point) { return point[point.size() - 2] + point.back(); }

/// A sampled or derived value.
struct Column {
  std::string name;   ///< section.name
  std::string label;  ///< LaTeX without dollar signs; may be empty
  double lower = -infinity;
  double upper = infinity;
  bool periodic = false;
};

struct Columns {
  std::vector<Column> sampled;
  std::vector<Column> derived;
  std::vector<std::string> statistics;  ///< the sampler's, after loglike

  std::size_t value_count() const { return sampled.size() + derived.size(); }
  /// As in abi.h: the values, the log-prior and the log-likelihood.
  std::size_t point_size() const { return value_count() + 2; }
  double log_posterior(const double* point) const { return core::log_posterior({point, point_size()}); }
  const Column& value(std::size_t index) const {
    return index < sampled.size() ? sampled[index] : derived[index - sampled.size()];
  }
};

enum class DrawKind { markov, weighted };

}  // namespace ergode::core
