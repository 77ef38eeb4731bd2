// Tables of numbers, as people and spreadsheets save them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace fpm::wave {

struct TextTable {
  std::size_t rows = 0, columns = 0;
  std::vector<double> values;       // row by row
  std::vector<std::string> header;  // in lower case; empty unless a line above the numbers names every column
  std::string ambiguity;            // locates a value such as 1,500, read as 1.5, if nothing shows that to be right

  double at(std::size_t row, std::size_t column) const { return values[row * columns + column]; }
  bool header_mentions(std::string_view word) const;

  // The columns of x and z, if the header names one of each, as in "x (m)", "src_x" or "Depth".
  std::optional<std::pair<std::size_t, std::size_t>> position_columns() const;
};

// `head` is the start of a file.
bool looks_like_text(std::string_view head);

// Skips titles above the numbers, blank rows, and comments after # or %. Anything else must be a number, except that
// text beside named position columns reads as NaN.
TextTable read_text_table(const std::string& path);

}  // namespace fpm::wave
