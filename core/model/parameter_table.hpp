// Reads the table that describes one sampled parameter, such as { min = 0, max = 1, start = 0.3 }.
#pragma once

#include <optional>

#include "config/setting.hpp"
#include "model/prior.hpp"

namespace ergode::core {

/// A scalar parameter, or one element of a vector.
struct ParameterElement {
  std::string name, label;
  PriorPointer prior;
  double start = 0, scale = 0;
  bool periodic = false;
};

struct ParameterTable {
  std::vector<ParameterElement> elements;
  std::optional<std::filesystem::path> file;  ///< of a tabulated prior
};

/// `room` is the number of dimensions that the limit still allows. Throws InputError.
ParameterTable read_parameter_table(const std::string& key, const Setting& table, std::size_t room);

}  // namespace ergode::core
