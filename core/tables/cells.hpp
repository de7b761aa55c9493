// From text to lines, from a line to cells, and from a cell to a number.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ergode::core::tabular {

inline constexpr std::size_t none = std::string_view::npos;

/// Replaces the spaces and minus signs of typeset text with ASCII's.
void simplify_typography(std::string& text);

struct Line {
  std::string_view text;  // of a comment: what follows the mark
  int number = 0;
  bool comment = false;
  bool aside = false;  // a comment that starts with "##", and so is a note if others do not
};

/// Gives the lines that hold something. A quoted cell may carry one over several lines of the file.
class Lines {
 public:
  explicit Lines(std::string_view text, int first_number = 1) : rest_(text), number_(first_number) {}
  std::optional<Line> next();
  /// Passes over comments.
  std::optional<Line> next_row();

 private:
  std::string_view rest_;
  int number_;
};

/// Trimmed, with any quotes still on.
using Cells = std::vector<std::string_view>;

/// The separator ' ' stands for any run of spaces and tabs. Stops at a comment, or once there are more
/// than `most` cells.
void split(std::string_view line, char separator, Cells& cells, std::size_t most);

/// The number of cells up to the last that holds something.
std::size_t filled_width(const Cells& cells);

std::string_view trim(std::string_view text);
std::string unquote(std::string_view cell);

/// In single quotes and cut short, for a message.
std::string excerpt(std::string_view cell);

/// "n/a", "#DIV/0!" and the like.
bool marks_missing_value(std::string_view cell);

/// Takes Fortran's exponents, and a decimal point or comma.
std::optional<double> parse_number(std::string_view cell);

/// parse_number for all of one file's cells, which must agree on what a comma means.
class NumberReader {
 public:
  NumberReader(std::string file, char separator) : file_(std::move(file)), separator_(separator) {}
  std::optional<double> read(std::string_view cell, int line);
  /// Throws InputError if the commas may separate thousands.
  void finish() const;

 private:
  struct Example {
    std::string_view cell;
    int line = 0;
  };

  std::string file_;
  char separator_;
  Example point_, comma_;
  bool comma_is_decimal_ = false;
};

}  // namespace ergode::core::tabular
