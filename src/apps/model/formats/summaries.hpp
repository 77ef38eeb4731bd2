// The totals and means that a spreadsheet adds to a table, which are no data.
#pragma once

#include "apps/model/formats/text_lines.hpp"
#include "apps/model/formats/text_table.hpp"

namespace fpm::wave {

// As "Total" or "Mean:".
bool names_summary(std::string_view cell);

bool is_summary(const Line& line);

// Tells a summary without such a name by its values. `last_row` has the cells of the table's last row.
void refuse_unnamed_summary(const TextTable& table, const Cells& last_row, std::size_t line);

}  // namespace fpm::wave
