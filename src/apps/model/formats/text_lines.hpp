// Text as people and spreadsheets save it: its encoding, lines, cells and numbers.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace fpm::wave {

struct Line {
  std::size_t number;
  std::string_view text;  // without the mark of a comment
  bool comment;
};

using Cells = std::vector<std::string_view>;

// `head` is the start of a file.
bool looks_like_text(std::string_view head);

// With narrow characters, and a line feed at the end of each line.
std::string plain_text(std::string_view bytes);

std::vector<Line> lines_with_content(std::string_view text);

// Judged on a line of numbers. A space stands for any run of blanks.
char separator_of(std::string_view line);

// Quotes protect a separator. Empty cells at the end are dropped.
Cells cells_of(std::string_view line, char separator);

// Takes a decimal comma, and Fortran's exponent D.
std::optional<double> cell_value(std::string_view cell);

std::size_t numbers_among(const Cells& cells);
std::size_t filled_among(const Cells& cells);

}  // namespace fpm::wave
