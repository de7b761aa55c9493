#include "tables/table.hpp"

#include <algorithm>
#include <limits>

#include "support/names.hpp"
#include "support/text_file.hpp"
#include "tables/layout.hpp"

namespace ergode::core {
namespace {

using namespace tabular;

std::string count_of_cells(std::size_t count) {
  return std::to_string(count) + (count == 1 ? " cell" : " cells");
}

void refuse_unclear(const Layout& layout, const std::string& file) {
  const Line first = *Lines(layout.rows).next_row();
  if (layout.width > most_table_columns)
    throw InputError({file, first.number},
                     "a table may have at most " + std::to_string(most_table_columns) + " columns");
  if (layout.comma_is_ambiguous)
    throw InputError(
        {file, first.number},
        "rows like '1,5' may be two columns, or one with a decimal comma: add a header that names them");
  if (layout.misfit_header.number) {
    Cells cells;
    split(layout.misfit_header.text, layout.separator, cells, most_table_columns);
    throw InputError({file, layout.misfit_header.number},
                     "the header has " + count_of_cells(filled_width(cells)) + " and the rows have " +
                         std::to_string(layout.width) + ", " + describe_separator(layout.separator) +
                         "; if this line is a title, start it with #");
  }
}

}  // namespace

/// Derives from the view so that the C callback can find its way back.
struct Table::Content : ergode_table {
  std::string source, file;
  char separator = ' ';
  std::vector<std::string> header;
  std::vector<const char*> header_pointers;
  std::vector<double> values;
  std::vector<std::uint8_t> numeric;
  std::vector<std::int32_t> line_numbers;
  std::vector<std::string_view> row_texts;  // cut into cells again on demand: few callers want text
  mutable std::string last_text;

  std::string cell_text(std::size_t row, std::size_t column) const {
    Cells cells;
    split(row_texts.at(row), separator, cells, column);
    return unquote(cells.at(column));
  }

  static const char* text_for_abi(const ergode_table* table, std::size_t row, std::size_t column) noexcept {
    const auto& content = *static_cast<const Content*>(table);
    if (row >= content.rows || column >= content.columns) return "";
    return (content.last_text = content.cell_text(row, column)).c_str();
  }

  void read_rows(Layout& layout) {
    const std::size_t width = layout.width;
    // A cell takes at least a byte, which bounds what blank lines can make this reserve.
    const auto most_rows = static_cast<std::size_t>(std::ranges::count(source, '\n')) + 1;
    values.reserve(std::min(most_rows * width, source.size()));
    numeric.reserve(values.capacity());
    NumberReader reader(file, separator);
    Cells cells;
    while (const std::optional<Line> line = layout.rows.next_row()) {
      split(line->text, separator, cells, most_table_columns);
      if (cells.size() < width || filled_width(cells) > width)
        throw InputError({file, line->number},
                         "this row has " + count_of_cells(filled_width(cells)) + " and the " +
                             (header.empty() ? "others have " : "header has ") + std::to_string(width) +
                             ", " + describe_separator(separator) + ": " + excerpt(trim(line->text)));
      for (std::size_t column = 0; column < width; ++column) {
        const std::optional<double> number = reader.read(cells[column], line->number);
        values.push_back(number.value_or(std::numeric_limits<double>::quiet_NaN()));
        numeric.push_back(number.has_value());
      }
      line_numbers.push_back(line->number);
      row_texts.push_back(line->text);
    }
    reader.finish();
  }
};

Table::Table(std::string text, const std::string& file) : content_(std::make_unique<Content>()) {
  Content& content = *content_;
  content.source = std::move(text);
  content.file = file;
  simplify_typography(content.source);
  Layout layout = find_layout(content.source, file);
  refuse_unclear(layout, file);
  content.separator = layout.separator;
  content.header = std::move(layout.names);
  for (const std::string& name : content.header) content.header_pointers.push_back(name.c_str());
  content.read_rows(layout);
  static_cast<ergode_table&>(content) = {sizeof(ergode_table),
                                         content.row_texts.size(),
                                         layout.width,
                                         content.header.empty() ? nullptr : content.header_pointers.data(),
                                         content.values.data(),
                                         content.numeric.data(),
                                         content.line_numbers.data(),
                                         Content::text_for_abi};
}

Table::Table(Table&&) noexcept = default;
Table& Table::operator=(Table&&) noexcept = default;
Table::~Table() = default;

const ergode_table& Table::view() const { return *content_; }
const std::vector<std::string>& Table::names() const { return content_->header; }

std::optional<std::size_t> Table::find_column(std::string_view name) const {
  const auto same_letter = [](char a, char b) { return lower_case(a) == lower_case(b); };
  std::optional<std::size_t> found;
  for (std::size_t index = 0; index < names().size(); ++index) {
    if (!std::ranges::equal(names()[index], name, same_letter)) continue;
    if (found)
      throw InputError({content_->file}, "columns " + std::to_string(*found + 1) + " and " +
                                             std::to_string(index + 1) + " are both called " + excerpt(name));
    found = index;
  }
  return found;
}

std::size_t Table::column(std::string_view name) const {
  if (const auto found = find_column(name)) return *found;
  throw InputError({content_->file},
                   "there is no column '" + std::string(name) + "'" +
                       (names().empty() ? "; the table has no header" : nearest_hint(name, names())));
}

std::span<const double> Table::row(std::size_t index) const {
  return std::span(content_->values).subspan(index * columns(), columns());
}

bool Table::is_number(std::size_t row, std::size_t column) const {
  return content_->numeric[row * columns() + column];
}

double Table::number(std::size_t row, std::size_t column) const {
  if (is_number(row, column)) return content_->values[row * columns() + column];
  throw InputError(where(row), "column " + (names().empty() ? std::to_string(column + 1) : names()[column]) +
                                   " needs a number, not " + excerpt(text(row, column)));
}

std::string Table::text(std::size_t row, std::size_t column) const {
  return content_->cell_text(row, column);
}

Location Table::where(std::size_t row) const { return {content_->file, content_->line_numbers[row]}; }

Table read_table(const std::filesystem::path& file) {
  return {read_text(file, most_table_bytes), file.string()};
}

}  // namespace ergode::core
