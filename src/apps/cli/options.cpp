#include "apps/cli/options.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "apps/model/numbers.hpp"
#include "apps/wave/petsc.hpp"

namespace fpm::cli {
namespace {

using wave::Error;

// Every value that each option has had, in order.
std::map<std::string, std::vector<std::string>> history;

// An option without a value gives an empty string.
std::optional<std::string> find_option(const char* name) {
  const char* value = nullptr;
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsFindPair(nullptr, nullptr, name, &value, &given));
  if (!given) return std::nullopt;
  return value != nullptr ? value : "";
}

[[noreturn]] void refuse_value(const char* name, const std::string& wanted, const std::string& value) {
  throw Error(name, " takes ", wanted, ", not '", value, "'.");
}

[[noreturn]] void refuse_value(const char* name, const std::string& wanted) {
  refuse_value(name, wanted, find_option(name).value_or(""));
}

std::vector<std::string> on_command_line(const char* name) {
  int count = 0;
  char** arguments = nullptr;
  check(PetscGetArgs(&count, &arguments));
  std::vector<std::string> values;
  for (int n = 1; n + 1 < count; ++n)
    if (wave::lower_case(arguments[n]) == name) values.emplace_back(arguments[n + 1]);
  return values;
}

bool is_count(double value) { return value == std::floor(value) && value <= 1e9; }

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t n = 0; n < b.size(); ++n)
      diagonal = std::exchange(row[n + 1], std::min({row[n] + 1, row[n + 1] + 1, diagonal + (letter == b[n] ? 0 : 1)}));
  }
  return row.back();
}

}  // namespace

void keep_repeated_options() {
  const auto keep = [](const char* name, const char* value, auto...) -> PetscErrorCode {
    if (name != nullptr && value != nullptr) history["-" + wave::lower_case(wave::trim(name, "-"))].emplace_back(value);
    return PETSC_SUCCESS;
  };
  check(PetscOptionsCreateDefault());
  check(PetscOptionsMonitorSet(keep, nullptr, nullptr));
}

// As ever in PETSc, the command line and the files of options replace each other, and the later one counts.
std::vector<std::string> repeated_option(const char* name) {
  const std::optional<std::string> last = text_option(name);
  if (!last) return {};
  const std::vector<std::string> typed = on_command_line(name);
  std::vector<std::string> filed = std::move(history[name]);
  history.erase(name);
  for (const std::string& value : typed)
    if (const auto same = std::find(filed.begin(), filed.end(), value); same != filed.end()) filed.erase(same);
  const bool is_typed = !typed.empty() && typed.back() == *last;
  if (!typed.empty() && !filed.empty() && typed != filed)
    history[name] = {is_typed ? filed.back() : typed.back(), *last};
  return is_typed ? typed : filed.empty() ? std::vector{*last} : filed;
}

std::vector<std::string> replaced_options(const std::string& help) {
  std::vector<std::string> notes;
  for (const auto& [name, values] : history) {
    const auto differs = [&last = values.back()](const std::string& value) { return value != last; };
    const auto lost = std::find_if(values.begin(), values.end(), differs);
    if (lost != values.end() && help.find("\n  " + name + " ") < help.find("\nSolver"))
      notes.push_back(wave::concat(name, " ", *lost, " is replaced by the later ", name, " ", values.back(), "."));
  }
  return notes;
}

bool flag_option(const char* name) {
  const std::optional<std::string> text = find_option(name);
  PetscBool value = PETSC_FALSE;
  if (text && PetscOptionsStringToBool(text->c_str(), &value) != 0) refuse_value(name, "no value, or true or false");
  return value == PETSC_TRUE;
}

std::optional<bool> boolean_option(const char* name) {
  return find_option(name) ? std::optional(flag_option(name)) : std::nullopt;
}

std::optional<std::string> text_option(const char* name) {
  std::optional<std::string> text = find_option(name);
  if (text && text->empty()) throw Error(name, " needs a value. See -help.");
  return text;
}

std::optional<std::string> choice_option(const char* name, const std::vector<std::string>& choices) {
  std::optional<std::string> text = text_option(name);
  if (!text || std::find(choices.begin(), choices.end(), *text) != choices.end()) return text;
  refuse_value(name, "one of " + wave::join(choices, ", "));
}

std::optional<std::vector<double>> numbers_option(const char* name, const char* form, std::size_t most) {
  const std::optional<std::string> text = text_option(name);
  if (!text) return std::nullopt;
  std::optional<std::vector<double>> values = wave::parse_numbers(*text);
  if (!values || values->size() > most || *std::min_element(values->begin(), values->end()) <= 0)
    refuse_value(name, wave::concat(form, " greater than zero"));
  return values;
}

std::optional<std::vector<double>> ranges_option(const char* name) {
  const std::string text = wave::join(repeated_option(name), ",");
  if (text.empty()) return std::nullopt;
  std::vector<double> values;
  for (const std::string_view piece : wave::split(text, ',')) {
    const std::optional<std::vector<double>> range = wave::parse_range(piece);
    if (!range || range->front() <= 0 || range->back() <= 0)
      refuse_value(name, "numbers or ranges FIRST:LAST:STEP greater than zero", text);
    values.insert(values.end(), range->begin(), range->end());
  }
  return values;
}

std::optional<double> number_option(const char* name) {
  const auto values = numbers_option(name, "a number", 1);
  return values ? std::optional(values->front()) : std::nullopt;
}

std::optional<PetscInt> count_option(const char* name) {
  const std::optional<double> value = number_option(name);
  if (!value) return std::nullopt;
  if (!is_count(*value)) refuse_value(name, "a whole number up to 1e9");
  return static_cast<PetscInt>(*value);
}

std::optional<std::array<PetscInt, 2>> size_option(const char* name) {
  const auto values = numbers_option(name, "NX,NZ", 2);
  if (!values) return std::nullopt;
  if (values->size() != 2 || !is_count(values->front()) || !is_count(values->back()))
    refuse_value(name, "two whole numbers NX,NZ up to 1e9");
  return {{static_cast<PetscInt>(values->front()), static_cast<PetscInt>(values->back())}};
}

std::optional<PetscInt> index_option(const char* name) {
  const std::optional<std::string> text = text_option(name);
  if (!text) return std::nullopt;
  const std::optional<double> value = wave::parse_number(*text);
  if (!value || *value < 0 || !is_count(*value)) refuse_value(name, "a whole number from 0 to 1e9");
  return static_cast<PetscInt>(*value);
}

std::vector<std::string> unread_options() {
  PetscInt count = 0;
  char **names = nullptr, **values = nullptr;
  check(PetscOptionsLeftGet(nullptr, &count, &names, &values));
  std::vector<std::string> unread;
  for (PetscInt n = 0; n < count; ++n) {
    const std::string name = wave::concat("-", names[n]);
    const bool read_at_exit = name == "-citations" || name == "-objects_dump" || name.rfind("-options_", 0) == 0;
    if (!read_at_exit) unread.push_back(name);
  }
  check(PetscOptionsLeftRestore(nullptr, &count, &names, &values));
  return unread;
}

void refuse_misspelt_options(const std::string& help) {
  for (const std::string& given : unread_options()) {
    std::string_view nearest;
    std::size_t distance = 3;
    for (const std::string_view line : wave::split(help, '\n')) {
      if (line.substr(0, 3) != "  -") continue;
      const std::string_view known = wave::split(wave::trim(line), ' ').front();
      if (const std::size_t edits = edit_distance(given, known); edits < distance) {
        distance = edits;
        nearest = known;
      }
    }
    if (distance == 0 || given == "-ksp_atol") continue;  // a real option, though preonly does not read it
    if (!nearest.empty()) throw Error("unknown option ", given, ". Did you mean ", nearest, "?");
    // Every option of a PETSc object has a prefix.
    if (given.find('_') == std::string::npos) throw Error("unknown option ", given, ". See -help.");
  }
}

}  // namespace fpm::cli
