// One chain file's names, numbers and comments, whichever program wrote it.
#pragma once

#include <filesystem>
#include <istream>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "store/chain_dialect.hpp"

namespace ergode::core {

struct ChainTable {
  std::string file;
  std::vector<std::string> names;
  std::vector<double> cells;          ///< row by row
  std::vector<int> lines;             ///< of each row
  std::vector<std::string> comments;  ///< each without its first #
  int broken_line = 0;                ///< the last line, if it is only the start of a row; it is left out
  bool last_row_is_open = false;      ///< it has every cell but no line end, so its last may be cut

  // Only from `read_any_table`.
  bool has_header = true;                    ///< if not, the names are empty
  std::map<std::size_t, std::string> texts;  ///< the cells that are no numbers, by their place in `cells`

  std::size_t rows() const { return lines.size(); }
  const double* row(std::size_t index) const { return cells.data() + index * names.size(); }
  /// The last of this name, in any letter case.
  std::optional<std::size_t> find(const std::string& name) const;
  /// For a sampled parameter's cell. Throws InputError.
  void require_finite(std::size_t index, std::size_t column) const;
};

/// Throws InputError, naming the file and line.
ChainTable read_chain_table(const std::filesystem::path& file, const ChainDialect& dialect);

/// The same from a stream, which must be able to seek. `file` is for messages.
ChainTable read_chain_table(std::istream& in, const std::string& file, const ChainDialect& dialect);

/// A chain file, or any other table. A cell may hold text, and is then NaN.
ChainTable read_any_table(const std::filesystem::path& file, const ChainDialect& dialect);

}  // namespace ergode::core
