// A table or a matrix that the host has read from a user's file.
#pragma once

#include <ergode/abi.h>
#include <strings.h>

#include <cmath>
#include <initializer_list>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace ergode {

/// Valid during set-up only: copy out the columns that you need. Column names ignore letter case.
class Table {
 public:
  Table(const ergode_table& table, std::string file) : table_(&table), file_(std::move(file)) {}

  const std::string& file() const { return file_; }
  std::size_t rows() const { return table_->rows; }
  std::size_t columns() const { return table_->columns; }
  bool has_header() const { return table_->names != nullptr; }
  std::string name(std::size_t column) const {
    return has_header() ? table_->names[column] : std::to_string(column + 1);
  }

  /// The column of the first of `names` that the header has. Throws if it has that name twice.
  std::optional<std::size_t> find(std::initializer_list<std::string> names) const {
    std::optional<std::size_t> found;
    for (const std::string& wanted : names) {
      for (std::size_t column = 0; has_header() && column < columns(); ++column) {
        if (strcasecmp(wanted.c_str(), table_->names[column]) != 0) continue;
        if (found) throw std::runtime_error(file_ + ": two columns are called '" + wanted + "'");
        found = column;
      }
      if (found) break;
    }
    return found;
  }

  /// As `find`, but the column must be there.
  std::size_t any_column(std::initializer_list<std::string> names) const {
    const auto found = find(names);
    return found ? *found : column(*names.begin());
  }

  std::size_t column(const std::string& wanted) const {
    if (const auto found = find({wanted})) return *found;
    std::string message = file_ + ": there is no column '" + wanted + "'; ";
    if (!has_header()) throw std::runtime_error(message + "the table has no header");
    for (std::size_t i = 0; i < columns(); ++i) message += (i ? ", " : "the columns are ") + name(i);
    throw std::runtime_error(message);
  }

  std::string text(std::size_t row, std::size_t column) const {
    cell(row, column);
    return table_->text(table_, row, column);
  }
  bool is_number(std::size_t row, std::size_t column) const { return table_->is_number[cell(row, column)]; }
  /// Any number, NaN and infinities included; NaN for other text.
  double raw(std::size_t row, std::size_t column) const { return table_->numbers[cell(row, column)]; }

  /// A finite number, or an error that names the line.
  double real(std::size_t row, std::size_t column) const {
    if (!std::isfinite(raw(row, column)))
      fail(row, "column " + name(column) + " needs a finite number, not '" + text(row, column) + "'");
    return raw(row, column);
  }

  /// A finite number above zero, such as an error.
  double positive(std::size_t row, std::size_t column) const {
    if (real(row, column) <= 0)
      fail(row, "column " + name(column) + " needs a number above 0, not '" + text(row, column) + "'");
    return raw(row, column);
  }

  std::vector<double> reals(std::size_t column) const {
    std::vector<double> numbers(rows());
    for (std::size_t row = 0; row < rows(); ++row) numbers[row] = real(row, column);
    return numbers;
  }
  std::vector<double> reals(const std::string& name) const { return reals(column(name)); }

  /// Throws an error that starts with the row's file and line.
  [[noreturn]] void fail(std::size_t row, const std::string& message) const {
    throw std::runtime_error(file_ + ":" + std::to_string(table_->lines[row]) + ": " + message);
  }

 private:
  std::size_t cell(std::size_t row, std::size_t column) const {
    if (row >= rows()) throw std::runtime_error(file_ + ": there is no row " + std::to_string(row + 1));
    if (column >= columns()) fail(row, "there is no column " + std::to_string(column + 1));
    return row * columns() + column;
  }

  const ergode_table* table_;
  std::string file_;
};

/// Square and row-major.
struct Matrix {
  std::size_t order = 0;
  std::vector<double> values;

  double& operator()(std::size_t row, std::size_t column) { return values[row * order + column]; }
  double operator()(std::size_t row, std::size_t column) const { return values[row * order + column]; }
};

}  // namespace ergode
