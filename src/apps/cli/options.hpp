// Strict readers of PETSc's options database. Each gives nothing for an absent option, and refuses a bad value.
#pragma once

#include <petscsys.h>

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace fpm::cli {

// PETSc keeps only an option's last value. Called before PetscInitialize, this keeps the others.
void keep_repeated_options();

// All the values of an option that may be given several times. Call it once for a name.
std::vector<std::string> repeated_option(const char* name);

// A sentence for each option that has lost a value to a later one, among those of `help` before the solver's.
std::vector<std::string> replaced_options(const std::string& help);

bool flag_option(const char* name);
std::optional<bool> boolean_option(const char* name);
std::optional<std::string> text_option(const char* name);
std::optional<std::string> choice_option(const char* name, const std::vector<std::string>& choices);

// Positive numbers. `form` shows the user what is wanted, such as "DX[,DZ]".
std::optional<std::vector<double>> numbers_option(const char* name, const char* form, std::size_t most);
std::optional<double> number_option(const char* name);
std::optional<PetscInt> count_option(const char* name);
std::optional<std::array<PetscInt, 2>> size_option(const char* name);

// Positive numbers, or ranges FIRST:LAST:STEP of them, between commas. The option may be repeated.
std::optional<std::vector<double>> ranges_option(const char* name);

// A whole number from 0.
std::optional<PetscInt> index_option(const char* name);

// The options that were given and that nothing has read so far, with their dashes.
std::vector<std::string> unread_options();

// Refuses an unread option that cannot be one of those that PETSc reads later. The lines of `help` that begin with
// an option supply the suggestions.
void refuse_misspelt_options(const std::string& help);

}  // namespace fpm::cli
