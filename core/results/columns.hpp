// What the columns of a chain file are, and the two files that tell GetDist about them.
#pragma once

#include <cstddef>
#include <filesystem>
#include <limits>
#include <string>
#include <vector>

namespace ergode::core {

inline constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

/// A sampled or derived value.
struct Column {
  std::string name;   ///< section.name
  std::string label;  ///< LaTeX without dollar signs; may be empty
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();
  bool periodic = false;
};

struct Columns {
  std::vector<Column> sampled;
  std::vector<Column> derived;
  std::vector<std::string> statistics;  ///< the sampler's, after loglike

  std::size_t value_count() const { return sampled.size() + derived.size(); }
  /// As in abi.h: the values, the log-prior and the log-likelihood.
  std::size_t point_size() const { return value_count() + 2; }
  const Column& value(std::size_t index) const {
    return index < sampled.size() ? sampled[index] : derived[index - sampled.size()];
  }
};

enum class DrawKind { markov, weighted };

/// The first line of a chain file, with its line end.
std::string chain_header(const Columns& columns);

/// Writes chain.paramnames and chain.ranges.
void write_getdist_files(const std::filesystem::path& folder, const Columns& columns);

}  // namespace ergode::core
