// Chain files are large, and nearly always just as a program wrote them. Those are read piece by piece; any
// other form goes to the table reader, which either understands it or says what is wrong.
#include "store/chain_table.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <fstream>
#include <limits>

#include "config/words.hpp"
#include "support/errors.hpp"
#include "support/names.hpp"
#include "support/text_file.hpp"
#include "tables/cells.hpp"
#include "tables/table.hpp"

namespace ergode::core {
namespace {

constexpr std::size_t read_size = 1 << 20, longest_plain_line = 1 << 26;

bool is_gap(char c) { return c == ' ' || c == '\t' || c == '\r'; }

/// UTF-8, with nothing that the table reader would take as a quote or a separator.
bool is_plain(std::string_view line, const std::string& file) {
  const auto odd = [](unsigned char c) { return (c < ' ' && c != '\t') || c == ';' || c == '"'; };
  return std::ranges::none_of(line, odd) && decode_text(std::string(line), file) == line;
}

/// A row whose first cell is a spreadsheet's "#N/A" or the like is no comment.
bool is_comment(std::string_view line) {
  const std::string_view word = line.substr(0, line.find_first_of(" \t,;\""));
  return word.starts_with('#') && !(word.size() > 1 && tabular::marks_missing_value(word));
}

bool names_columns(std::string_view line, const ChainDialect& dialect) {
  return lower_case(line).find("minuslogpost") != std::string::npos || dialect.names_columns(line);
}

/// Takes a file whose first line is # and the names, and whose rows are numbers between spaces or tabs.
class PlainReader {
 public:
  PlainReader(ChainTable& table, std::uint64_t bytes, const ChainDialect& dialect)
      : table_(table), bytes_(bytes), dialect_(dialect) {}

  /// False if the file is not of that form.
  bool take(std::string_view line, bool ended) {
    if (++number_ == std::numeric_limits<int>::max()) return false;
    while (!line.empty() && is_gap(line.back())) line.remove_suffix(1);
    if (number_ == 1) {
      if (!line.starts_with('#') || !is_plain(line, table_.file)) return false;
      table_.names = split_words(line.substr(1));
      return names_columns(line, dialect_);
    }
    if (line.empty()) return true;
    if (table_.broken_line) return false;
    if (!is_comment(line)) return take_row(line, ended);
    table_.comments.emplace_back(line.substr(1));
    return true;
  }

 private:
  bool take_row(std::string_view line, bool ended) {
    const std::size_t width = table_.names.size(), before = table_.cells.size();
    if (before == 0) table_.cells.reserve(std::min((bytes_ / line.size() * 9 / 8 + 1) * width, bytes_ / 2));
    const char *next = line.data(), *const end = next + line.size();
    while (next != end) {
      while (is_gap(*next)) ++next;
      double value = 0;
      const auto [after, error] = std::from_chars(next, end, value);
      if (error != std::errc() || (after != end && !is_gap(*after))) break;
      table_.cells.push_back(value);
      next = after;
    }
    const std::size_t found = table_.cells.size() - before;
    if (next == end && found == width) {
      table_.lines.push_back(number_);
      table_.last_row_is_open = !ended;
      return true;
    }
    table_.cells.resize(before);
    table_.broken_line = number_;
    const bool cut_in_a_number = !ended && std::none_of(next, end, is_gap) && (before > 0 || found > 0);
    return found < width && (next == end || cut_in_a_number);
  }

  ChainTable& table_;
  std::uint64_t bytes_;
  const ChainDialect& dialect_;
  int number_ = 0;
};

bool read_plain(std::istream& in, std::uint64_t bytes, ChainTable& table, const ChainDialect& dialect) {
  PlainReader reader(table, bytes, dialect);
  std::string text;
  // Only the bytes that were there at first: a run in progress may write faster than this reads.
  for (std::uint64_t left = bytes; left > 0 && in;) {
    const std::size_t held = text.size();
    text.resize(held + std::min<std::uint64_t>(left, read_size));
    in.read(text.data() + held, static_cast<std::streamsize>(text.size() - held));
    left -= in.gcount();
    text.resize(held + in.gcount());
    std::size_t begin = 0;
    for (std::size_t end = text.find('\n', held); end != std::string::npos; end = text.find('\n', begin)) {
      if (!reader.take(std::string_view(text).substr(begin, end - begin), true)) return false;
      begin = end + 1;
    }
    text.erase(0, begin);
    if (text.size() > longest_plain_line) return false;
  }
  return text.empty() || reader.take(text, false);
}

void take_cells(const Table& source, bool with_text, ChainTable& table) {
  for (const std::string& name : source.names()) table.names.emplace_back(trim(name));
  table.has_header = !table.names.empty();
  table.names.resize(source.columns());
  for (std::size_t r = 0; r < source.rows(); ++r) {
    for (std::size_t c = 0; c < source.columns(); ++c) {
      if (with_text && !source.is_number(r, c)) table.texts[table.cells.size()] = source.text(r, c);
      table.cells.push_back(with_text ? source.row(r)[c] : source.number(r, c));
    }
    table.lines.push_back(source.where(r).line);
  }
}

/// Moves the comments to `table`, and uncovers the line of names; false if there is none. A program may put
/// its settings between the names and the rows, where the table reader would not look for names.
bool take_comments(std::string& text, ChainTable& table, const ChainDialect& dialect) {
  bool named = false;
  for (std::size_t begin = 0, end = 0; begin < text.size(); begin = end + 1) {
    end = std::min(text.find('\n', begin), text.size());
    const std::size_t mark = text.find_first_not_of(" \t\"", begin);
    const std::string_view line(text.data() + begin, end - begin);
    const bool names = !named && names_columns(line, dialect);
    named = named || names;
    if (mark >= end || !is_comment(line.substr(mark - begin))) continue;
    if (names) {
      text[mark] = ' ';
      continue;
    }
    const std::string_view comment = line.substr(mark - begin + 1);
    table.comments.emplace_back(comment.substr(0, comment.find_last_not_of(" \t\",;") + 1));
    std::fill_n(text.data() + begin, end - begin, ' ');
  }
  return named;
}

ChainTable read_by_table_reader(std::string text, const std::string& file, const ChainDialect& dialect) {
  ChainTable table{.file = file};
  if (!take_comments(text, table, dialect)) throw InputError({file}, dialect.no_header_message());
  const Table source(std::move(text), file);
  if (source.names().empty()) throw InputError({file}, "no line above the rows has one name for each column");
  take_cells(source, false, table);
  return table;
}

}  // namespace

std::optional<std::size_t> ChainTable::find(const std::string& name) const {
  for (std::size_t i = names.size(); i-- > 0;)
    if (lower_case(names[i]) == name) return i;
  return std::nullopt;
}

void ChainTable::require_finite(std::size_t index, std::size_t column) const {
  if (!std::isfinite(row(index)[column]))
    throw InputError({file, lines[index]},
                     "the sampled parameter " + names[column] + " is not a finite number");
}

ChainTable read_chain_table(std::istream& in, const std::string& file, const ChainDialect& dialect) {
  const auto bytes =
      static_cast<std::uint64_t>(std::max<std::streamoff>(0, in.seekg(0, std::ios::end).tellg()));
  ChainTable table{.file = file};
  if (read_plain(in.seekg(0), bytes, table, dialect)) return table;
  if (bytes > most_table_bytes) throw InputError({file}, "this is not a chain file as a sampler wrote it");
  table = {};
  in.clear();
  std::string text(bytes, '\0');
  text.resize(in.seekg(0).read(text.data(), std::ssize(text)).gcount());
  return read_by_table_reader(decode_text(std::move(text), file), file, dialect);
}

ChainTable read_chain_table(const std::filesystem::path& file, const ChainDialect& dialect) {
  std::error_code error;
  if (!std::filesystem::is_regular_file(file, error))
    throw InputError("cannot read " + file.string() + ": " +
                     (error ? error.message() : "it is not a regular file"));
  std::ifstream in(file, std::ios::binary);
  if (!in) throw InputError("cannot read " + file.string() + ": " + std::strerror(errno));
  return read_chain_table(in, file.string(), dialect);
}

ChainTable read_any_table(const std::filesystem::path& file, const ChainDialect& dialect) {
  std::optional<ChainTable> chain;
  try {
    chain = read_chain_table(file, dialect);
  } catch (const InputError&) {
    chain.reset();  // the table reader either takes it or says what is wrong
  }
  if (chain && chain->rows() > 0) return *std::move(chain);
  ChainTable table{.file = file};
  take_cells(read_table(file), true, table);
  std::string text = read_text(file, most_table_bytes);
  take_comments(text, table, dialect);
  return table;
}

}  // namespace ergode::core
