// Numbers and lists in text, whatever the locale.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace fpm::wave {

std::string_view trim(std::string_view text, std::string_view characters = " \t\r\n");

std::string lower_case(std::string_view text);

std::string replaced(std::string_view text, std::string_view from, std::string_view to);

// Keeps empty pieces.
std::vector<std::string_view> split(std::string_view text, char separator);

std::string join(const std::vector<std::string>& pieces, const char* separator);

// `list` has a space between its words.
bool is_among(std::string_view word, std::string_view list);

// "100 to 400", or one number if all are equal.
std::string range_in_words(const std::vector<double>& values);

// Nothing unless the whole text is a number. NaN and Inf are numbers.
std::optional<double> parse_number(std::string_view text);

// "1,2.5,3". Nothing unless every piece is a finite number.
std::optional<std::vector<double>> parse_numbers(std::string_view text);

// One number, or FIRST:LAST:STEP of up to a million. Nothing for any other text.
std::optional<std::vector<double>> parse_range(std::string_view text);

}  // namespace fpm::wave
