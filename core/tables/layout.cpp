#include "tables/layout.hpp"

#include <algorithm>
#include <compare>
#include <map>

#include "support/errors.hpp"
#include "support/names.hpp"
#include "tables/table.hpp"

namespace ergode::core::tabular {
namespace {

constexpr std::string_view separators = ";\t|, ";  // of those that fit equally, the first wins

/// The first lines that are no comments, and the comments among them.
struct Sample {
  std::vector<Line> rows, comments;
};

Sample take_sample(std::string_view text) {
  constexpr std::size_t most_rows = 300, least_rows = 12, most_bytes = 1 << 17;
  Sample sample;
  std::size_t bytes = 0;
  Lines lines(text);
  while (sample.rows.size() < (bytes < most_bytes ? most_rows : least_rows)) {
    const std::optional<Line> line = lines.next();
    if (!line) break;
    (line->comment ? sample.comments : sample.rows).push_back(*line);
    if (!line->comment) bytes += line->text.size();
  }
  return sample;
}

/// A cell that another separator would cut into numbers.
bool is_glued(std::string_view cell) {
  std::size_t parts = 0;
  for (std::size_t at = cell.find_first_not_of(separators); at != none; ++parts) {
    const std::size_t end = cell.find_first_of(separators, at);
    if (!parse_number(cell.substr(at, end - at))) return false;
    at = cell.find_first_not_of(separators, end);
  }
  return parts > 1;
}

Lines lines_from(const Line& first, std::string_view text) {
  return Lines({first.text.data(), text.data() + text.size()}, first.number);
}

std::size_t count_digits(std::string_view text) {
  return std::ranges::count_if(text, [](char c) { return c >= '0' && c <= '9'; });
}

/// What was meant for a number, and must never be taken for a title or a name.
bool is_spoilt_number(std::string_view cell) {
  return marks_missing_value(cell) || is_glued(cell) ||
         (count_digits(cell) > 0 && cell.find_first_not_of("0123456789.,+-\" ") == none);
}

/// A sampled line, as one separator cuts it.
struct Row {
  Line line;
  Cells cells;
  std::vector<bool> numeric;
  std::size_t filled = 0, numbers = 0;

  Row(const Line& source, char separator) : line(source) {
    split(line.text, separator, cells, most_table_columns);
    filled = filled_width(cells);
    for (const std::string_view cell : cells) {
      numeric.push_back(parse_number(cell).has_value());
      numbers += numeric.back();
    }
  }

  bool has_width(std::size_t width) const { return filled <= width && width <= cells.size(); }
  bool is_words() const { return numbers == 0 && std::ranges::none_of(cells, is_spoilt_number); }
};

bool is_bracketed(std::string_view cell) {
  return (cell.starts_with('[') && cell.ends_with(']')) || (cell.starts_with('(') && cell.ends_with(')'));
}

bool is_units(const Row& row) {
  return std::ranges::all_of(row.cells,
                             [](auto cell) { return cell.empty() || cell == "-" || is_bracketed(cell); });
}

/// Between spaces, "[value at z]" is one name, and so is "H (km/s)".
Cells join_brackets(const Cells& words) {
  const auto extend = [](std::string_view& cell, std::string_view last) {
    cell = {cell.data(), last.data() + last.size()};
  };
  Cells cells;
  bool open = false;
  for (const std::string_view word : words) {
    const bool opens = word.starts_with('[') || word.starts_with('(');
    if (open || (opens && !cells.empty() && !is_bracketed(cells.back()))) {
      extend(cells.back(), word);
    } else {
      cells.push_back(word);
    }
    open = (open || opens) && !word.ends_with(']') && !word.ends_with(')');
  }
  return cells;
}

/// The row's cells as the names of `width` columns; empty if they cannot be.
std::vector<std::string> names_in(const Row& row, char separator, std::size_t width) {
  if (!row.is_words()) return {};
  Cells cells(row.cells.begin(), row.cells.begin() + static_cast<std::ptrdiff_t>(row.filled));
  if (separator == ' ' && cells.size() > width) cells = join_brackets(cells);
  // The light-curve tables of supernova surveys name a last column that they leave out.
  const bool light_curves =
      cells.size() > 1 && lower_case(cells[0]) == "name" && lower_case(cells[1]) == "zcmb";
  if (light_curves && cells.size() == width + 1) cells.pop_back();
  if (cells.size() != width) return {};
  std::vector<std::string> names;
  for (const std::string_view cell : cells) {
    const bool wrapped = cell.starts_with('[') && cell.find(']') == cell.size() - 1;
    names.push_back(unquote(wrapped ? trim(cell.substr(1, cell.size() - 2)) : cell));
  }
  return names;
}

/// How well a separator explains the sample. Earlier members count first, and larger is better.
struct Merit {
  bool sound;          // most rows have numbers, and no cell that is several
  bool plain_header;   // a line that is no comment names the columns
  bool regular;        // no row is ragged, and none with digits is taken for a title
  std::size_t digits;  // in cells that are numbers
  bool any_header;
  std::ptrdiff_t fullness;  // minus the number of empty cells

  auto operator<=>(const Merit&) const = default;
};

/// The sample as one separator reads it.
class Reading {
 public:
  Reading(const Sample& sample, char separator) : separator_(separator) {
    for (const Line& line : sample.rows) rows_.emplace_back(line, separator);
    find_columns();
    if (width_ == 0) return;
    find_header();
    if (names_.empty()) skip_title();
    if (names_.empty() && first_ < rows_.size()) find_header_in_comments(sample.comments);
  }

  bool finds_rows() const { return width_ > 0 && first_ < rows_.size(); }
  std::size_t width() const { return width_; }
  bool has_header() const { return !names_.empty(); }

  Merit merit() const {
    std::size_t sound = 0, digits = 0;
    std::ptrdiff_t empty = 0;
    bool regular = true;
    for (std::size_t i = 0; i < first_ && !plain_header_; ++i)
      regular = regular && count_digits(rows_[i].line.text) == 0;
    for (std::size_t i = first_; i < rows_.size(); ++i) {
      const Row& row = rows_[i];
      bool glued = false;
      for (std::size_t j = 0; j < row.filled; ++j) {
        if (row.numeric[j]) digits += count_digits(row.cells[j]);
        glued = glued || (!row.numeric[j] && is_glued(row.cells[j]));
        empty += row.cells[j].empty();
      }
      sound += row.numbers > 0 && !glued;
      regular = regular && row.has_width(width_);
    }
    return {2 * sound >= rows_.size() - first_, plain_header_, regular, digits, has_header(), -empty};
  }

  Layout layout(std::string_view text) const {
    Layout found{separator_, width_, names_, lines_from(rows_[first_].line, text)};
    if (names_.empty() && first_ > 0 && separator_ != ' ' && rows_[first_ - 1].filled > 1 &&
        rows_[first_ - 1].numbers == 0)
      found.misfit_header = rows_[first_ - 1].line;
    return found;
  }

 private:
  /// The width that most rows with numbers have, and the columns in which most of those hold one.
  void find_columns() {
    std::map<std::size_t, std::size_t> votes;
    std::size_t usual = 0, count = 0;
    std::size_t named = 0;  // by the last line above the numbers, which breaks a tie
    for (const Row& row : rows_) {
      const std::size_t size = row.cells.size();
      if (row.numbers == 0 && count <= 1) named = size;
      if (row.numbers > 0 && ++votes[size] + (size == named) > count) count = votes[usual = size];
    }
    std::vector<std::size_t> numbers(usual);
    for (const Row& row : rows_) {
      if (row.numbers == 0 || row.cells.size() != usual) continue;
      width_ = std::max(width_, row.filled);
      for (std::size_t j = 0; j < usual; ++j) numbers[j] += row.numeric[j];
    }
    for (std::size_t j = 0; j < usual; ++j)
      if (2 * numbers[j] > count) numeric_columns_.push_back(j);
    widest_ = usual;
  }

  /// Too much like the other rows to be passed over as a title.
  bool is_data(const Row& row) const {
    if (row.numbers == 0) return false;
    if (row.numbers == row.filled) return true;
    return row.has_width(width_) &&
           std::ranges::all_of(numeric_columns_, [&](auto j) { return row.numeric[j]; });
  }

  /// The last line of words above the data that fits its columns, and is no line of units.
  void find_header() {
    const std::size_t width = width_;
    for (std::size_t i = 0; i < rows_.size() && !is_data(rows_[i]); ++i) {
      const Row& row = rows_[i];
      if (has_header() && i == first_ && row.is_words() && is_units(row)) {
        ++first_;
        continue;
      }
      // A header may also name last columns that are empty in every row.
      const std::size_t named = row.filled > width && row.filled <= widest_ ? row.filled : width;
      std::vector<std::string> names = names_in(row, separator_, named);
      if (names.empty()) continue;
      names_ = std::move(names);
      width_ = named;
      first_ = i + 1;
      plain_header_ = true;
    }
  }

  void skip_title() {
    const bool starts_with_number = !numeric_columns_.empty() && numeric_columns_[0] == 0;
    for (; first_ < rows_.size(); ++first_) {
      const Row& row = rows_[first_];
      const bool prose = row.numbers > 0 && starts_with_number && !row.numeric[0] &&
                         2 * row.numbers <= row.filled && row.filled != width_ && !row.cells[0].empty() &&
                         !is_spoilt_number(row.cells[0]);
      if (!row.is_words() && !prose) return;
    }
  }

  /// Chain files put the names first and notes after them; people put the names last.
  void find_header_in_comments(std::vector<Line> comments) {
    std::erase_if(comments, [&](const Line& line) { return line.number > rows_[first_].line.number; });
    if (!std::ranges::all_of(comments, &Line::aside))
      std::erase_if(comments, [](const Line& line) { return line.aside; });
    std::ranges::reverse(comments);
    if (comments.size() > 2) std::rotate(comments.begin() + 1, comments.end() - 1, comments.end());
    std::vector<std::string> bracketed;
    for (const Line& comment : comments) {
      if (comment.text.find('=') != none) continue;
      for (const char separator : {separator_, ',', ' '}) {
        const Row row(comment, separator);
        names_ = names_in(row, separator, width_);
        if (!has_header()) continue;
        if (!is_units(row)) return;
        if (bracketed.empty()) bracketed = names_;
      }
    }
    names_ = bracketed;
  }

  char separator_;
  std::vector<Row> rows_;
  std::size_t width_ = 0;
  std::size_t widest_ = 0;  // with the empty cells that end a row
  std::vector<std::size_t> numeric_columns_;
  std::size_t first_ = 0;  // row of data
  std::vector<std::string> names_;
  bool plain_header_ = false;  // not from a comment
};

/// Excel's "sep=;" on the first line, which this removes from the sample.
std::optional<char> take_declared_separator(Sample& sample) {
  if (sample.rows.empty()) return std::nullopt;
  const std::string_view line = sample.rows[0].text;
  if (line.size() < 5 || lower_case(line.substr(0, 4)) != "sep=" || separators.find(line[4]) == none)
    return std::nullopt;
  sample.rows.erase(sample.rows.begin());
  return line[4];
}

/// A table without any number has no title: every line has the same cells, and the first names them.
Layout find_layout_of_words(const Sample& sample, std::string_view text, const std::string& file) {
  for (const char separator : separators) {
    if (sample.rows.size() < 2) break;
    const Row header(sample.rows[0], separator);
    const auto fits = [&](const Line& line) { return Row(line, separator).has_width(header.filled); };
    std::vector<std::string> names = names_in(header, separator, header.filled);
    if (names.size() > 1 && std::ranges::all_of(sample.rows, fits))
      return {separator, header.filled, std::move(names), lines_from(sample.rows[1], text)};
  }
  throw InputError({file, sample.rows.empty() ? 1 : sample.rows.back().number}, "there is no row of numbers");
}

}  // namespace

Layout find_layout(std::string_view text, const std::string& file) {
  Sample sample = take_sample(text);
  if (sample.rows.empty())
    throw InputError({file}, sample.comments.empty() ? "the file is empty" : "the file holds only comments");
  const std::optional<char> declared = take_declared_separator(sample);
  std::optional<Reading> best;
  bool pairs = false, singles = false;
  for (const char separator : separators) {
    const auto holds_it = [&](const Line& line) { return line.text.find(separator) != none; };
    if (declared ? separator != *declared : separator != ' ' && std::ranges::none_of(sample.rows, holds_it))
      continue;
    Reading reading(sample, separator);
    if (!reading.finds_rows() || (!declared && separator != ' ' && reading.width() < 2)) continue;
    if (separator == ',') pairs = reading.width() == 2 && !reading.has_header();
    if (separator == ' ')
      singles = reading.width() == 1 && !reading.has_header() && best &&
                reading.merit().digits == best->merit().digits;
    if (!best || reading.merit() > best->merit() || (pairs && singles)) best = std::move(reading);
  }
  if (!best) return find_layout_of_words(sample, text, file);
  Layout layout = best->layout(text);
  layout.comma_is_ambiguous = pairs && singles;
  return layout;
}

std::string describe_separator(char separator) {
  switch (separator) {
    case ';':
      return "separated by semicolons";
    case '\t':
      return "separated by tabs";
    case '|':
      return "separated by bars";
    case ',':
      return "separated by commas";
    default:
      return "separated by spaces";
  }
}

}  // namespace ergode::core::tabular
