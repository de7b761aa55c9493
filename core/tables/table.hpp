// The one reader of tables and matrices. docs/tables.md lists the forms that it takes.
#pragma once

#include <ergode/abi.h>

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "support/errors.hpp"
#include "support/value.hpp"

namespace ergode::core {

inline constexpr std::uint64_t most_table_bytes = std::uint64_t{4} << 30;
inline constexpr std::size_t most_table_columns = 1'000'000;
inline constexpr std::size_t highest_matrix_order = 20'000;

/// A rectangle of cells with at least one row. Moving it keeps `view()` where it is.
class Table {
 public:
  /// Parses what decode_text gives; `file` is for messages. Throws InputError.
  Table(std::string text, const std::string& file);
  Table(Table&&) noexcept;
  Table& operator=(Table&&) noexcept;
  ~Table();

  const ergode_table& view() const;
  std::size_t rows() const { return view().rows; }
  std::size_t columns() const { return view().columns; }
  /// As the header spells them; empty without a header.
  const std::vector<std::string>& names() const;

  /// In any letter case. Both throw InputError if two columns have the name, and `column` if none has.
  std::optional<std::size_t> find_column(std::string_view name) const;
  std::size_t column(std::string_view name) const;

  /// NaN where a cell is not a number. "nan" and "inf" are numbers.
  std::span<const double> row(std::size_t index) const;
  bool is_number(std::size_t row, std::size_t column) const;
  /// Throws InputError, naming the line and the column, if the cell is not a number.
  double number(std::size_t row, std::size_t column) const;
  std::string text(std::size_t row, std::size_t column) const;
  Location where(std::size_t row) const;

 private:
  struct Content;
  std::unique_ptr<Content> content_;
};

Table read_table(const std::filesystem::path& file);

/// A square matrix of finite reals. `order` is its expected number of rows, or 0 for any, and `flags` are
/// ERGODE_MATRIX_*. Throws InputError.
Value read_matrix(const std::filesystem::path& file, std::size_t order = 0, std::uint32_t flags = 0);

/// read_matrix of what decode_text gives; `file` is for messages.
Value parse_matrix(std::string_view text, const std::string& file, std::size_t order, std::uint32_t flags);

}  // namespace ergode::core
