// Works out from a file's first lines how it is laid out.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tables/cells.hpp"

namespace ergode::core::tabular {

struct Layout {
  char separator = ' ';
  std::size_t width = 0;           // the usual number of cells in a row
  std::vector<std::string> names;  // `width` of them, or none
  Lines rows{""};                  // from the first row of data on

  /// A line just above the rows that has the look of a header and another number of cells.
  Line misfit_header;
  /// Every row is like "1,5", and nothing says if that is one number or two. The layout takes it for one.
  bool comma_is_ambiguous = false;
};

/// Throws InputError if `text` has no rows of data.
Layout find_layout(std::string_view text, const std::string& file);

/// "separated by commas" and so on, for messages.
std::string describe_separator(char separator);

}  // namespace ergode::core::tabular
