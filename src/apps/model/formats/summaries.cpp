#include "apps/model/formats/summaries.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "apps/model/error.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

using Values = std::vector<double>;

double sum_above(const Values& values) { return std::accumulate(values.begin(), values.end() - 1, 0.0); }

bool ends_with_sum(const Values& values) {
  return std::abs(values.back() - sum_above(values)) <= 1e-4 * std::abs(values.back());
}

bool ends_with_mean(const Values& values) {
  return std::abs(values.back() - sum_above(values) / (values.size() - 1.0)) <= 0.02 * std::abs(values.back());
}

// As 1, 2, 3 does, which also ends with its sum.
bool ends_evenly(const Values& values) {
  const auto last = values.rbegin();
  return std::abs(last[0] - 2 * last[1] + last[2]) <= 1e-4 * std::abs(last[0]);
}

}  // namespace

bool names_summary(std::string_view cell) {
  constexpr std::string_view words[] = {"total",   "totals", "subtotal", "grand",  "sum",    "mean",
                                        "average", "avg",    "median",   "min",    "max",    "count",
                                        "summe",   "gesamt", "somme",    "totale", "totaal", "suma"};
  return std::count(std::begin(words), std::end(words), lower_case(trim(cell.substr(0, cell.find(' ')), ":"))) > 0;
}

bool is_summary(const Line& line) {
  const Cells cells = cells_of(line.text, separator_of(line.text));
  return !line.comment && numbers_among(cells) > 0 && std::any_of(cells.begin(), cells.end(), names_summary);
}

void refuse_unnamed_summary(const TextTable& table, const Cells& last_row, std::size_t line) {
  std::vector<const Values*> numeric;
  for (const Column& column : table.columns)
    if (column.flaw.empty()) numeric.push_back(&column.values);
  if (table.rows() < 3 || numeric.size() < 2) return;
  const auto all = [&](bool (*test)(const Values&)) {
    return std::all_of(numeric.begin(), numeric.end(), [&](const Values* values) { return test(*values); });
  };
  const Column& first = table.columns.front();
  const bool has_word =
      last_row.front().size() > 1 && last_row.front().find_first_of("0123456789") == std::string::npos;
  const bool ends_numbering = std::isnan(first.values.back()) && sum_above(first.values) >= 0 &&
                              first.label.meaning == Meaning::unknown && table.columns.size() <= 8;
  const char* content = all(ends_with_sum) && (has_word || !all(ends_evenly)) ? "the sums"
                        : all(ends_with_mean) && has_word                     ? "the means"
                        : ends_numbering                                      ? "a summary"
                                                                              : nullptr;
  if (content != nullptr)
    throw Error(table.path, ", line ", line, " seems to hold ", content,
                " of the rows above it. Remove it, or if it is data, move it up.");
}

}  // namespace fpm::wave
