// Tables of numbers, as people and spreadsheets save them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "apps/model/formats/input_file.hpp"
#include "apps/model/labels.hpp"

namespace fpm::wave {

struct Column {
  Label label;  // empty without a header
  std::vector<double> values;
  std::string flaw;       // the message for its first cell that is no number
  std::string ambiguity;  // locates a value such as 1,500, read as 1.5, if nothing shows that to be right

  // Refuse a flaw; the second also an ambiguity.
  const std::vector<double>& numbers() const;
  const std::vector<double>& unambiguous_numbers() const;
};

struct TextTable {
  std::string path;
  std::vector<Column> columns;
  std::string titles;    // the text around the numbers, other than the header
  bool counted = false;  // a line above the rows gives their number

  std::size_t rows() const { return columns.front().values.size(); }

  // Null if no column has this meaning. Refuses several.
  const Column* find(Meaning meaning) const;

  // The depth; else the elevation; else y.
  const Column* find_vertical() const;

  // A column's unit. Where it has none and the titles mention one of the `kind` that is not SI, nothing.
  std::optional<std::string> unit_of(const Column& column, bool (Unit::*kind)() const) const;

  // For use before unnamed columns are taken as x and z.
  void refuse_titles_with_depth_first(const char* names) const;

  // Gives the range of each column, and tells how to name them. It offers no order, which could be the wrong one.
  std::string naming_advice(const char* names) const;

  // By a list such as "z,x,-". A name without a unit keeps that of the header.
  void rename(const std::string& list);
};

// Skips titles above the numbers, blank rows, totals, and comments after # or %. `names`, such as "z,x,-", replaces
// the header unless it is empty.
TextTable read_text_table(const InputFile& file, const std::string& names);

}  // namespace fpm::wave
