// Pieces of messages.
#pragma once

#include <sstream>
#include <string>

namespace ergode::kit {

/// A figure to so many significant digits.
inline std::string rounded(double number, int digits = 3) {
  std::ostringstream text;
  text.precision(digits);
  text << number;
  return text.str();
}

/// Adds an item to a list with commas.
inline void add_to_list(std::string& list, const std::string& item) {
  list += (list.empty() ? "" : ", ") + item;
}

}  // namespace ergode::kit
