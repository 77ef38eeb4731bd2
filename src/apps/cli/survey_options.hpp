// The options of fpm-solve that describe the survey and its record.
#pragma once

#include <optional>

#include "apps/cli/problem_options.hpp"
#include "apps/wave/gather.hpp"

namespace fpm::cli {

// Nothing without -record_length.
std::optional<wave::Recording> recording_from_options();

wave::Survey survey_from_options(const Problem& problem, const std::optional<wave::Recording>& recording);

// Collective. Warns if the grid cannot resolve the model's interfaces, and names the sampling that would.
void warn_of_interfaces(const Problem& problem, const wave::Helmholtz& helmholtz, const wave::Survey& survey);

}  // namespace fpm::cli
