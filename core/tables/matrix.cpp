// read_matrix and parse_matrix of table.hpp.
#include <algorithm>
#include <charconv>
#include <cmath>
#include <ergode/cholesky.hpp>

#include "support/text_file.hpp"
#include "tables/layout.hpp"
#include "tables/table.hpp"

namespace ergode::core {
namespace {

using namespace tabular;

constexpr std::size_t most_values = highest_matrix_order * highest_matrix_order + 1;

std::string shortest(double number) {
  char digits[32];
  return {digits, std::to_chars(digits, digits + sizeof digits, number).ptr};
}

/// A file's numbers in reading order, and how they fall on its lines.
struct Numbers {
  struct Row {
    std::size_t start, count;
    int line;
  };

  std::vector<double> values;
  std::vector<Row> rows;

  int line_of(std::size_t index) const {
    return std::prev(std::ranges::upper_bound(rows, index, {}, &Row::start))->line;
  }
};

/// Every row starts with a name, as when a data frame is saved.
bool has_labels(Layout layout) {
  Cells cells;
  while (const std::optional<Line> line = layout.rows.next_row()) {
    split(line->text, layout.separator, cells, 1);
    if (cells.size() < 2 || parse_number(cells[0])) return false;
  }
  return true;
}

Numbers read_numbers(std::string_view text, const std::string& file) {
  Layout layout = find_layout(text, file);
  if (layout.comma_is_ambiguous) {
    // Two such rows are square only as pairs.
    Lines ahead = layout.rows;
    if (ahead.next_row()->text.find(',') != std::string_view::npos && ahead.next_row() && !ahead.next_row())
      layout.separator = ',';
  }
  const std::size_t labels = has_labels(layout) ? 1 : 0;
  Numbers numbers;
  NumberReader reader(file, layout.separator);
  Cells cells;
  while (const std::optional<Line> line = layout.rows.next_row()) {
    split(line->text, layout.separator, cells, most_values);
    const std::size_t start = numbers.values.size(), width = filled_width(cells);
    if (start + width > most_values + labels)
      throw InputError({file, line->number},
                       "a matrix may have at most " + std::to_string(highest_matrix_order) + " rows");
    for (std::size_t column = labels; column < width; ++column) {
      const std::optional<double> number = reader.read(cells[column], line->number);
      if (!number || !std::isfinite(*number))
        throw InputError({file, line->number}, "column " + std::to_string(column + 1) +
                                                   " needs a finite number, not " + excerpt(cells[column]));
      numbers.values.push_back(*number);
    }
    numbers.rows.push_back({start, numbers.values.size() - start, line->number});
  }
  reader.finish();
  return numbers;
}

/// Where the matrix lies among the numbers.
struct Shape {
  std::size_t order;
  std::size_t skipped = 0;  // 1 when the order comes first
  bool triangle = false;

  std::size_t index(std::size_t row, std::size_t column) const {
    if (!triangle) return skipped + row * order + column;
    return std::max(row, column) * (std::max(row, column) + 1) / 2 + std::min(row, column);
  }
};

Shape find_shape(const Numbers& numbers, const std::string& file, bool symmetric) {
  const std::vector<Numbers::Row>& rows = numbers.rows;
  const std::size_t count = numbers.values.size(), height = rows.size();
  if (count == 0) throw InputError({file}, "there is no row of numbers");
  const auto root = static_cast<std::size_t>(std::sqrt(static_cast<double>(count)));
  const double first = numbers.values[0];
  const auto all_have = [&](std::size_t width) {
    return std::ranges::all_of(rows, [&](const Numbers::Row& row) { return row.count == width; });
  };

  if (root * root + 1 == count && first == static_cast<double>(root)) return {root, 1};
  // One value short of a stated order is also a square.
  const bool counted = height > 1 && rows[0].count == 1 && first > 1 && first == std::floor(first) &&
                       first <= highest_matrix_order;
  const bool cut_short = counted && first == static_cast<double>(root);
  if (root * root == count && !cut_short && (height == 1 || all_have(root) || all_have(1))) return {root};
  std::size_t stairs = 0;
  while (stairs < height && rows[stairs].count == stairs + 1) ++stairs;
  if (symmetric && stairs == height && !cut_short) return {height, 0, true};

  if (counted)
    throw InputError({file, rows[0].line}, "the order " + shortest(first) + " calls for " +
                                               std::to_string(static_cast<std::size_t>(first * first)) +
                                               " values, but " + std::to_string(count - 1) + " follow");
  const std::size_t usual = std::ranges::count(rows, height, &Numbers::Row::count) ? height : rows[0].count;
  for (const Numbers::Row& row : rows)
    if (row.count != usual)
      throw InputError({file, row.line}, "this row has " + std::to_string(row.count) +
                                             " values and the others have " + std::to_string(usual));
  throw InputError({file, rows.back().line}, "the matrix is not square: it has " + std::to_string(height) +
                                                 " rows of " + std::to_string(usual) + " values");
}

/// Averages away what printing to a few digits leaves, and refuses more.
void symmetrise(double* matrix, const Shape& shape, const Numbers& numbers, const std::string& file) {
  constexpr double tolerance = 1e-4;
  const std::size_t order = shape.order;
  std::vector<double> scale(order);
  for (std::size_t i = 0; i < order; ++i) scale[i] = std::sqrt(std::abs(matrix[i * order + i]));
  for (std::size_t i = 0; i < order; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      double &lower = matrix[i * order + j], &upper = matrix[j * order + i];
      if (std::abs(lower - upper) > tolerance * std::max(scale[i] * scale[j], std::abs(lower))) {
        const std::string row = std::to_string(i + 1), column = std::to_string(j + 1);
        throw InputError({file, numbers.line_of(shape.index(i, j))},
                         "the matrix is not symmetric: element (" + row + ", " + column + ") is " +
                             shortest(lower) + ", but (" + column + ", " + row + ") on line " +
                             std::to_string(numbers.line_of(shape.index(j, i))) + " is " + shortest(upper));
      }
      lower = upper = lower + (upper - lower) / 2;
    }
  }
}

Value to_matrix(std::string text, const std::string& file, std::size_t order, std::uint32_t flags) {
  const bool symmetric = flags & (ERGODE_MATRIX_SYMMETRIC | ERGODE_MATRIX_POSITIVE_DEFINITE);
  simplify_typography(text);
  const Numbers numbers = read_numbers(text, file);
  text = std::string();
  const Shape shape = find_shape(numbers, file, symmetric);
  if (order != 0 && shape.order != order)
    throw InputError({file, numbers.rows[0].line}, "the matrix has " + std::to_string(shape.order) +
                                                       " rows, but " + std::to_string(order) + " are needed");
  order = shape.order;
  Value result;
  const std::size_t extents[] = {order, order};
  result.reshape(ERGODE_REAL, extents);
  auto* matrix = static_cast<double*>(result.view().data);
  for (std::size_t i = 0; i < order; ++i)
    for (std::size_t j = 0; j < order; ++j) matrix[i * order + j] = numbers.values[shape.index(i, j)];

  if (symmetric) symmetrise(matrix, shape, numbers, file);
  if (!(flags & ERGODE_MATRIX_POSITIVE_DEFINITE)) return result;
  try {
    const Cholesky factor(order, [&](std::size_t i, std::size_t j) { return matrix[i * order + j]; });
  } catch (const NotPositiveDefinite& error) {
    const double variance = matrix[error.row * order + error.row];
    throw InputError({file, numbers.line_of(shape.index(error.row, error.row))},
                     error.what() + (variance > 0 ? ", whose correlations with the rows above are too strong"
                                                  : ", whose variance is " + shortest(variance)));
  }
  return result;
}

}  // namespace

Value read_matrix(const std::filesystem::path& file, std::size_t order, std::uint32_t flags) {
  return to_matrix(read_text(file, most_table_bytes), file.string(), order, flags);
}

Value parse_matrix(std::string_view text, const std::string& file, std::size_t order, std::uint32_t flags) {
  return to_matrix(std::string(text), file, order, flags);
}

}  // namespace ergode::core
