#include "tables/cells.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "support/errors.hpp"
#include "support/names.hpp"

namespace ergode::core::tabular {
namespace {

constexpr bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

bool starts_with_spreadsheet_error(std::string_view text) {
  constexpr std::array errors = {"#N/A",  "#DIV/0!", "#VALUE!", "#REF!", "#NAME?",
                                 "#NUM!", "#NULL!",  "#WERT!",  "#ZAHL!"};
  return std::ranges::any_of(errors, [&](const char* error) { return text.starts_with(error); });
}

bool starts_comment(std::string_view text) {
  return text.starts_with('#') && !starts_with_spreadsheet_error(text);
}

/// Blank, bare separators, a rule such as "-----", or a Markdown fence.
bool holds_nothing(std::string_view line) {
  if (line.starts_with("```") || line.find_first_not_of(" \t\f\v,;|\"") == none) return true;
  return line.find_first_not_of(" \t-=+|:") == none && (line.find("--") != none || line.find("==") != none);
}

/// Just past the quote that closes the one at `open`, or `none`.
std::size_t past_closing_quote(std::string_view text, std::size_t open) {
  for (std::size_t at = text.find('"', open + 1); at != none; at = text.find('"', at + 2))
    if (at + 1 == text.size() || text[at + 1] != '"') return at + 1;
  return none;
}

/// Where the row that starts `text` ends, given that its first line ends at `end`.
std::size_t end_of_row(std::string_view text, std::size_t end) {
  constexpr std::size_t longest_quotation = 2000;
  const auto is_edge = [](char c) { return c == ',' || c == ';' || c == '\t' || c == '\n'; };
  for (std::size_t at = 0; (at = text.substr(0, end).find('"', at)) != none;) {
    const bool opens = at == 0 || is_edge(text[at - 1]);
    const std::size_t past = opens ? past_closing_quote(text.substr(0, at + longest_quotation), at) : none;
    if (past != none && past > end) {
      if (past < text.size() && !is_edge(text[past])) break;
      end = std::min(text.find('\n', past), text.size());
    }
    at = past == none ? at + 1 : past;
  }
  return end;
}

template <class Real>
std::errc read_whole(std::string_view text, Real& value) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return end == text.data() + text.size() ? error : std::errc::invalid_argument;
}

/// Rewrites the other spellings of a number as C's.
std::string respell(std::string_view cell) {
  if (cell.size() > 1 && cell[0] == '+' && cell[1] != '-') cell.remove_prefix(1);
  std::string text(cell);
  for (std::size_t i = 1; i + 1 < text.size(); ++i) {
    if (text[i] == ',' && is_digit(text[i - 1]) && is_digit(text[i + 1])) text[i] = '.';
    if (lower_case(text[i]) == 'd') text[i] = 'e';
  }
  // Fortran drops the letter to make room for a third digit: 1.5-120.
  if (text.size() > 6 && text.find('.') != none) {
    const std::size_t sign = text.size() - 4;
    if ((text[sign] == '-' || text[sign] == '+') && is_digit(text[sign - 1])) text.insert(sign, 1, 'e');
  }
  return text;
}

/// Like 1,234 or -250,000.
bool may_group_thousands(std::string_view cell) {
  const std::size_t start = cell.find_first_of("0123456789"), comma = cell.find(',');
  const std::string_view tail = cell.substr(comma + 1, cell.find_last_not_of("\" ") - comma);
  return cell[start] != '0' && comma - start <= 3 && tail.size() == 3 && std::ranges::all_of(tail, is_digit);
}

}  // namespace

void simplify_typography(std::string& text) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 8> swaps = {{{"\u00A0", " "},
                                                                                          {"\u2007", " "},
                                                                                          {"\u2009", " "},
                                                                                          {"\u202F", " "},
                                                                                          {"\u3000", " "},
                                                                                          {"\u200B", ""},
                                                                                          {"\u2212", "-"},
                                                                                          {"\u2013", "-"}}};
  std::size_t kept = std::min({text.find('\xC2'), text.find('\xE2'), text.find('\xE3'), text.size()});
  for (std::string_view rest = std::string_view(text).substr(kept); !rest.empty();) {
    const auto swap = std::ranges::find_if(swaps, [&](const auto& s) { return rest.starts_with(s.first); });
    const bool swapped = swap != swaps.end();
    for (const char c : swapped ? swap->second : rest.substr(0, 1)) text[kept++] = c;
    rest.remove_prefix(swapped ? swap->first.size() : 1);
  }
  text.resize(kept);
}

std::optional<Line> Lines::next() {
  while (!rest_.empty()) {
    std::size_t end = std::min(rest_.find('\n'), rest_.size());
    Line line{rest_.substr(0, end), number_++};
    const std::string_view bare = trim(line.text);
    line.comment =
        starts_comment(bare) || bare.starts_with('%') || bare.starts_with('!') || bare.starts_with("//");
    if (line.comment) {
      line.aside = bare.starts_with("##");
      line.text = trim(bare.substr(std::min(bare.find_first_not_of(bare[0]), bare.size())));
    } else if (const std::size_t further = end_of_row(rest_, end); further > end) {
      number_ += static_cast<int>(std::ranges::count(rest_.substr(end, further - end), '\n'));
      line.text = rest_.substr(0, end = further);
    }
    rest_.remove_prefix(std::min(end + 1, rest_.size()));
    if ((!line.comment && !bare.empty() && is_digit(bare.back())) || !holds_nothing(line.text)) return line;
  }
  return std::nullopt;
}

std::optional<Line> Lines::next_row() {
  std::optional<Line> line;
  do line = next();
  while (line && line->comment);
  return line;
}

void split(std::string_view line, char separator, Cells& cells, std::size_t most) {
  cells.clear();
  if (separator == '|' && trim(line).starts_with('|')) line = trim(line).substr(1);
  const bool spaced = separator == ' ';
  bool quotes_close = true;
  for (std::size_t at = 0; at <= line.size() && cells.size() <= most; ++at) {
    while (at < line.size() && is_space(line[at]) && (spaced || line[at] != separator)) ++at;
    if (spaced && at == line.size()) return;
    const std::size_t start = at;
    if (quotes_close && at < line.size() && line[at] == '"') {
      const std::size_t past = past_closing_quote(line, at);
      quotes_close = past != none;
      if (quotes_close) at = past;
    }
    for (; at < line.size() && line[at] != separator && !(spaced && is_space(line[at])); ++at) {
      if (line[at] != '#' || at == 0 || !is_space(line[at - 1]) || !starts_comment(line.substr(at))) continue;
      if (at > start) cells.push_back(trim(line.substr(start, at - start)));
      return;
    }
    cells.push_back(trim(line.substr(start, at - start)));
  }
}

std::size_t filled_width(const Cells& cells) {
  std::size_t width = cells.size();
  while (width > 0 && (cells[width - 1].empty() || cells[width - 1] == "\"\"")) --width;
  return width;
}

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

std::string unquote(std::string_view cell) {
  if (!cell.starts_with('"') || past_closing_quote(cell, 0) != cell.size()) return std::string(cell);
  cell = trim(cell.substr(1, cell.size() - 2));
  std::string text;
  for (std::size_t at = 0; at < cell.size(); at += cell[at] == '"' ? 2 : 1) text += cell[at];
  return text;
}

std::string excerpt(std::string_view cell) {
  std::size_t length = std::min<std::size_t>(cell.size(), 60);
  while (length < cell.size() && (cell[length] & 0xC0) == 0x80) ++length;  // keeps a character whole
  return "'" + std::string(cell.substr(0, length)) + (length < cell.size() ? "...'" : "'");
}

bool marks_missing_value(std::string_view cell) {
  const std::string word = lower_case(unquote(cell));
  return word == "n/a" || word == "na" || word == "null" || word == "none" || word == "?" ||
         starts_with_spreadsheet_error(cell);
}

std::optional<double> parse_number(std::string_view cell) {
  double value = 0;
  if (cell.empty()) return std::nullopt;
  if (read_whole(cell, value) == std::errc{}) return value;
  if (cell.size() > 2 && cell.front() == '"' && cell.back() == '"')
    cell = trim(cell.substr(1, cell.size() - 2));
  const std::string text = respell(cell);
  const std::errc error = read_whole(text, value);
  if (error == std::errc{}) return value;
  // Past a double's range: zero or infinity.
  long double wide = 0;
  if (error == std::errc::result_out_of_range && read_whole(text, wide) == std::errc{})
    return static_cast<double>(wide);
  return std::nullopt;
}

std::optional<double> NumberReader::read(std::string_view cell, int line) {
  double plain = 0;
  if (point_.line && read_whole(cell, plain) == std::errc{}) return plain;
  const std::optional<double> number = parse_number(cell);
  if (!number) return number;
  if (cell.find(',') != none) {
    if (!comma_.line) comma_ = {cell, line};
    // Semicolons between cells are the sign of a place that writes decimal commas.
    comma_is_decimal_ = comma_is_decimal_ || separator_ == ';' || !may_group_thousands(cell);
  } else if (!point_.line && cell.find('.') != none) {
    point_ = {cell, line};
  }
  if (point_.line && comma_.line) {
    const Example& other = cell.find(',') != none ? point_ : comma_;
    throw InputError({file_, line},
                     excerpt(cell) + " and " + excerpt(other.cell) + " on line " +
                         std::to_string(other.line) +
                         " mix points and commas: use one decimal mark, and none for thousands");
  }
  return number;
}

void NumberReader::finish() const {
  if (comma_.line && !comma_is_decimal_)
    throw InputError({file_, comma_.line},
                     "the comma in " + excerpt(comma_.cell) +
                         " may mark decimals or thousands: write a point, or leave it out");
}

}  // namespace ergode::core::tabular
