#pragma once

#include <string>
#include <vector>

#include "apps/model/survey.hpp"
#include "apps/wave/gather.hpp"

namespace fpm::wave {

// Refuses times that SEG-Y's two-byte fields cannot hold.
void require_fit_for_segy(const Recording& recording);

// Revision 1, with IEEE floats. `traces` is [shot][receiver][sample].
void write_segy(const std::string& path, const Survey& survey, const Recording& recording,
                const std::vector<float>& traces);

}  // namespace fpm::wave
