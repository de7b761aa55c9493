// Finds the name that a user most likely meant.
#pragma once

#include <algorithm>
#include <limits>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

namespace ergode {
namespace detail {

inline std::string lower_case(std::string_view text) {
  std::string lowered(text);
  for (char& c : lowered)
    if (c >= 'A' && c <= 'Z') c += 'a' - 'A';
  return lowered;
}

/// Edit distance in which swapping two neighbours is one edit.
inline std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1), previous(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(previous);
    previous.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace detail

/// The candidate that takes the fewest edits to reach from `name`; empty if there is none.
inline std::string nearest_name(std::string_view name, const std::vector<std::string>& candidates) {
  constexpr std::size_t longest_compared = 200;  // keeps an absurd name from costing quadratic time
  const std::string wanted = detail::lower_case(name.substr(0, longest_compared));
  std::string best;
  double least = std::numeric_limits<double>::infinity();
  for (const std::string& candidate : candidates) {
    const std::string other = detail::lower_case(std::string_view(candidate).substr(0, longest_compared));
    // Relative to the length, so that an abbreviation finds its long form before some other short name.
    const double distance = static_cast<double>(detail::edit_distance(wanted, other)) /
                            static_cast<double>(std::max<std::size_t>({wanted.size(), other.size(), 1}));
    if (distance < least) {
      least = distance;
      best = candidate;
    }
  }
  return best;
}

}  // namespace ergode
